import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import org.bouncycastle.asn1.ASN1Object;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.crmf.CertReqMessages;
import org.bouncycastle.asn1.crmf.CertReqMsg;
import org.bouncycastle.asn1.crmf.CertTemplate;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cert.crmf.CertificateRequestMessage;
import org.bouncycastle.cms.CMSSignedData;
import org.bouncycastle.cms.SignerInformation;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoVerifierBuilder;
import org.bouncycastle.operator.jcajce.JcaContentVerifierProviderBuilder;

/** Reads a request package as a sub-CA would. It fails unless every signature holds, and answers in JSON. */
final class RequestPackage {
    private RequestPackage() {}

    static byte[] describe(byte[] input) throws Exception {
        String outer = "";
        if (ASN1Sequence.getInstance(input).getObjectAt(0) instanceof ASN1ObjectIdentifier) {
            CMSSignedData signed = new CMSSignedData(input);
            outer = String.format("\"contentType\": \"%s\", \"signer\": \"%s\", ", signed.getSignedContentTypeOID(),
                base64(verifiedSigner(signed).toASN1Structure()));
            input = (byte[]) signed.getSignedContent().getContent();
        }
        List<String> requests = new ArrayList<>();
        for (CertReqMsg message : CertReqMessages.getInstance(input).toCertReqMsgArray()) {
            requests.add(describe(message));
        }
        return String.format("{%s\"requests\": %s}", outer, requests).getBytes(StandardCharsets.UTF_8);
    }

    private static X509CertificateHolder verifiedSigner(CMSSignedData signed) throws Exception {
        SignerInformation signer = signed.getSignerInfos().iterator().next();
        for (X509CertificateHolder certificate : signed.getCertificates().getMatches(null)) {
            if (signer.getSID().match(certificate)
                && signer.verify(new JcaSimpleSignerInfoVerifierBuilder().build(certificate))) {
                return certificate;
            }
        }
        throw new IllegalArgumentException("the outer signature is wrong");
    }

    private static String describe(CertReqMsg message) throws Exception {
        CertificateRequestMessage request = new CertificateRequestMessage(message);
        CertTemplate template = request.getCertTemplate();
        if (!request.isValidSigningKeyPOP(new JcaContentVerifierProviderBuilder().build(template.getPublicKey()))) {
            throw new IllegalArgumentException("a proof of possession is wrong");
        }
        List<String> extensions = new ArrayList<>();
        for (ASN1ObjectIdentifier kind : template.getExtensions().getExtensionOIDs()) {
            Extension extension = template.getExtensions().getExtension(kind);
            extensions.add(String.format("[\"%s\", %s, \"%s\"]", kind, extension.isCritical(),
                Base64.getEncoder().encodeToString(extension.getExtnValue().getOctets())));
        }
        List<String> subject = new ArrayList<>();
        for (var level : template.getSubject().getRDNs()) {
            byte[] value = level.getFirst().getValue().toString().getBytes(StandardCharsets.UTF_8);
            subject.add(String.format(
                "[\"%s\", \"%s\"]", level.getFirst().getType(), Base64.getEncoder().encodeToString(value)));
        }
        return String.format("{\"id\": %s, \"subject\": %s, \"key\": \"%s\", \"extensions\": %s}",
            message.getCertReq().getCertReqId(), subject, base64(template.getPublicKey()), extensions);
    }

    private static String base64(ASN1Object object) throws Exception {
        return Base64.getEncoder().encodeToString(object.getEncoded());
    }
}
