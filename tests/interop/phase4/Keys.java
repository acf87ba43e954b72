import com.helger.json.IJsonObject;
import com.helger.phase4.crypto.AS4CryptoFactoryInMemoryKeyStore;
import com.helger.phase4.crypto.ECryptoMode;
import com.helger.phase4.crypto.IAS4CryptoFactory;
import java.io.FileInputStream;
import java.io.FileReader;
import java.io.InputStream;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import javax.security.auth.callback.CallbackHandler;
import org.apache.wss4j.common.crypto.Crypto;
import org.apache.wss4j.common.crypto.Merlin;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.jcajce.JcaPEMKeyConverter;

/** The peer's three key pairs, and the one root that it trusts. */
final class Keys {
    private static final String ALIAS = "own";
    private static final char[] PASSWORD = "test".toCharArray();

    /** The key store would decode the key for each use, and so lose what is precomputed for its curve. */
    private static final class KeptKey extends Merlin {
        private final PrivateKey key;

        KeptKey(PrivateKey key) { this.key = key; }

        @Override
        public PrivateKey getPrivateKey(String alias, String password) {
            return key;
        }

        @Override
        public PrivateKey getPrivateKey(X509Certificate certificate, CallbackHandler passwords) {
            return key;
        }
    }

    final IAS4CryptoFactory signing;
    final IAS4CryptoFactory encryption;
    final SSLContext tls;

    private final KeyStore roots = emptyStore();
    private final X509Certificate subCa;

    Keys(IJsonObject settings) throws Exception {
        roots.setCertificateEntry("root", certificate(settings.getAsString("root")));
        subCa = certificate(settings.getAsString("subCa"));
        signing = forMessages(settings.getAsObject("sign"));
        encryption = forMessages(settings.getAsObject("encrypt"));
        tls = forTls(settings.getAsObject("tls"));
    }

    static X509Certificate certificate(String path) throws Exception {
        try (InputStream file = new FileInputStream(path)) {
            return (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(file);
        }
    }

    static String subject(X509Certificate certificate) {
        return certificate == null ? null : certificate.getSubjectX500Principal().toString();
    }

    private static PrivateKey privateKey(IJsonObject holder) throws Exception {
        try (PEMParser file = new PEMParser(new FileReader(holder.getAsString("key")))) {
            return new JcaPEMKeyConverter().getPrivateKey((PrivateKeyInfo) file.readObject());
        }
    }

    private static KeyStore emptyStore() throws Exception {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        return store;
    }

    private KeyStore storeOf(IJsonObject holder) throws Exception {
        Certificate[] chain = {certificate(holder.getAsString("certificate")), subCa};
        KeyStore store = emptyStore();
        store.setKeyEntry(ALIAS, privateKey(holder), PASSWORD, chain);
        return store;
    }

    private IAS4CryptoFactory forMessages(IJsonObject holder) throws Exception {
        KeyStore store = storeOf(holder);
        Merlin crypto = new KeptKey(privateKey(holder));
        crypto.setKeyStore(store);
        crypto.setTrustStore(roots);
        return new AS4CryptoFactoryInMemoryKeyStore(store, ALIAS, PASSWORD, roots) {
            @Override
            public Crypto getCrypto(ECryptoMode mode) {
                return crypto;
            }
        };
    }

    private SSLContext forTls(IJsonObject holder) throws Exception {
        KeyManagerFactory own = KeyManagerFactory.getInstance("PKIX", "BCJSSE");
        own.init(storeOf(holder), PASSWORD);
        TrustManagerFactory trusted = TrustManagerFactory.getInstance("PKIX", "BCJSSE");
        trusted.init(roots);
        SSLContext context = SSLContext.getInstance("TLS", "BCJSSE");
        context.init(own.getKeyManagers(), trusted.getTrustManagers(), null);
        return context;
    }
}
