import java.io.BufferedReader;
import java.io.FileReader;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.PrivateKey;
import java.security.SecureRandom;
import java.security.Security;
import java.security.cert.X509Certificate;
import java.security.spec.MGF1ParameterSpec;
import java.util.HashMap;
import java.util.Map;
import javax.crypto.spec.OAEPParameterSpec;
import javax.crypto.spec.PSource;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.DERSet;
import org.bouncycastle.asn1.DERUTF8String;
import org.bouncycastle.asn1.cms.Attribute;
import org.bouncycastle.asn1.cms.AttributeTable;
import org.bouncycastle.asn1.cms.CMSObjectIdentifiers;
import org.bouncycastle.asn1.cms.ContentInfo;
import org.bouncycastle.asn1.cms.GCMParameters;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cms.*;
import org.bouncycastle.cms.jcajce.*;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.jcajce.JcaPEMKeyConverter;
import org.bouncycastle.operator.OutputAEADEncryptor;
import org.bouncycastle.operator.OutputEncryptor;
import org.bouncycastle.operator.jcajce.JcaAlgorithmParametersConverter;

/**
 * BouncyCastle's CMS for the tests. Each line on standard input is one order, as name=value pairs between tabs. The
 * answer is a line with "done", or with the failure.
 */
public final class BouncyCastlePeer {
    private static final Map<String, ASN1ObjectIdentifier> CIPHERS =
        Map.of("aes-128-gcm", CMSAlgorithm.AES128_GCM, "aes-256-gcm", CMSAlgorithm.AES256_GCM, "aes-128-cbc",
            CMSAlgorithm.AES128_CBC, "aes-256-cbc", CMSAlgorithm.AES256_CBC);

    private final Map<String, String> order = new HashMap<>();

    private BouncyCastlePeer(String line) {
        for (String pair : line.split("\t")) {
            String[] nameAndValue = pair.split("=", 2);
            order.put(nameAndValue[0], nameAndValue[1]);
        }
    }

    public static void main(String[] arguments) throws Exception {
        Security.insertProviderAt(new BouncyCastleProvider(), 1);
        BufferedReader orders = new BufferedReader(new InputStreamReader(System.in));
        for (String line = orders.readLine(); line != null; line = orders.readLine()) {
            try {
                new BouncyCastlePeer(line).carryOut();
                System.out.println("done");
            } catch (Exception failure) {
                System.out.println(failure.toString().replace('\n', ' '));
            }
        }
    }

    private void carryOut() throws Exception {
        Path file = Path.of(order.get("file"));
        byte[] input = Files.readAllBytes(file);
        Map<String, Step> steps =
            Map.of("sign", this::sign, "verify", this::verify, "encrypt", this::encrypt, "decrypt", this::decrypt,
                "compress", this::compress, "decompress", this::decompress, "request", RequestPackage::describe);
        Files.write(file, steps.get(order.get("step")).apply(input));
    }

    private interface Step {
        byte[] apply(byte[] input) throws Exception;
    }

    private byte[] sign(byte[] content) throws Exception {
        JcaSimpleSignerInfoGeneratorBuilder signer = new JcaSimpleSignerInfoGeneratorBuilder();
        signer.setDirectSignature(order.containsKey("no_attributes"));
        CMSSignedDataGenerator generator = new CMSSignedDataGenerator();
        generator.addSignerInfoGenerator(signer.build(order.get("algorithm"), key("key"), certificate("certificate")));
        generator.addCertificate((X509CertificateHolder) pem("certificate"));
        return encode(
            generator.generate(new CMSProcessableByteArray(content), order.containsKey("opaque")).toASN1Structure());
    }

    private byte[] verify(byte[] content) throws Exception {
        byte[] signature = Files.readAllBytes(Path.of(order.get("signature")));
        CMSSignedData signed = new CMSSignedData(new CMSProcessableByteArray(content), signature);
        SignerInformation signer = signed.getSignerInfos().iterator().next();
        if (!signer.verify(new JcaSimpleSignerInfoVerifierBuilder().build(certificate("certificate")))) {
            throw new CMSException("the signature is wrong");
        }
        return content;
    }

    private byte[] encrypt(byte[] plain) throws Exception {
        CMSTypedData content = new CMSProcessableByteArray(plain);
        if (order.get("structure").equals("enveloped")) {
            CMSEnvelopedDataGenerator generator = new CMSEnvelopedDataGenerator();
            generator.addRecipientInfoGenerator(recipient());
            return encode(generator.generate(content, encryptor()).toASN1Structure());
        }
        CMSAuthEnvelopedDataGenerator generator = new CMSAuthEnvelopedDataGenerator();
        generator.addRecipientInfoGenerator(recipient());
        if (order.containsKey("attributes")) {
            Attribute attribute = new Attribute(PKCSObjectIdentifiers.pkcs_9_at_unstructuredName,
                new DERSet(new DERUTF8String(order.get("attributes"))));
            generator.setAuthenticatedAttributeGenerator(
                new SimpleAttributeTableGenerator(new AttributeTable(attribute)));
        }
        return encode(generator.generate(content, (OutputAEADEncryptor) encryptor()).toASN1Structure());
    }

    private OutputEncryptor encryptor() throws Exception {
        ASN1ObjectIdentifier cipher = CIPHERS.get(order.get("cipher"));
        if (!order.containsKey("tag")) {
            return new JceCMSContentEncryptorBuilder(cipher).build();
        }
        byte[] nonce = new byte[Integer.parseInt(order.getOrDefault("nonce", "12"))];
        new SecureRandom().nextBytes(nonce);
        GCMParameters parameters = new GCMParameters(nonce, Integer.parseInt(order.get("tag")));
        return new JceCMSContentEncryptorBuilder(new AlgorithmIdentifier(cipher, parameters)).build();
    }

    private RecipientInfoGenerator recipient() throws Exception {
        X509Certificate certificate = certificate("certificate");
        if (order.containsKey("originator_key")) {
            JceKeyAgreeRecipientInfoGenerator agreement =
                new JceKeyAgreeRecipientInfoGenerator(CMSAlgorithm.ECDH_SHA256KDF, key("originator_key"),
                    certificate("originator").getPublicKey(), CMSAlgorithm.AES128_WRAP);
            if (order.containsKey("keying_material")) {
                agreement.setUserKeyingMaterial(order.get("keying_material").getBytes("UTF-8"));
            }
            return agreement.addRecipient(certificate);
        }
        if (!order.containsKey("oaep")) {
            return new JceKeyTransRecipientInfoGenerator(certificate);
        }
        MGF1ParameterSpec mask = new MGF1ParameterSpec(order.getOrDefault("mask", order.get("oaep")));
        OAEPParameterSpec oaep = new OAEPParameterSpec(order.get("oaep"), "MGF1", mask, PSource.PSpecified.DEFAULT);
        return new JceKeyTransRecipientInfoGenerator(certificate,
            new JcaAlgorithmParametersConverter().getAlgorithmIdentifier(PKCSObjectIdentifiers.id_RSAES_OAEP, oaep));
    }

    private byte[] decrypt(byte[] envelope) throws Exception {
        RecipientId us = new JceKeyTransRecipientId(certificate("certificate"));
        if (ContentInfo.getInstance(envelope).getContentType().equals(CMSObjectIdentifiers.authEnvelopedData)) {
            return new CMSAuthEnvelopedData(envelope).getRecipientInfos().get(us).getContent(
                new JceKeyTransAuthEnvelopedRecipient(key("key")));
        }
        return new CMSEnvelopedData(envelope).getRecipientInfos().get(us).getContent(
            new JceKeyTransEnvelopedRecipient(key("key")));
    }

    private byte[] compress(byte[] content) throws Exception {
        return encode(new CMSCompressedDataGenerator()
                .generate(new CMSProcessableByteArray(content), new ZlibCompressor())
                .toASN1Structure());
    }

    private byte[] decompress(byte[] structure) throws Exception {
        return new CMSCompressedData(structure).getContent(new ZlibExpanderProvider());
    }

    private byte[] encode(ContentInfo structure) throws Exception {
        return structure.getEncoded(order.getOrDefault("encoding", "BER"));
    }

    private X509Certificate certificate(String name) throws Exception {
        return new JcaX509CertificateConverter().getCertificate((X509CertificateHolder) pem(name));
    }

    private PrivateKey key(String name) throws Exception {
        return new JcaPEMKeyConverter().getPrivateKey((PrivateKeyInfo) pem(name));
    }

    private Object pem(String name) throws Exception {
        try (PEMParser parser = new PEMParser(new FileReader(order.get(name)))) {
            return parser.readObject();
        }
    }
}
