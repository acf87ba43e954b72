import java.io.FileInputStream;
import java.io.InputStream;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.HashMap;
import java.util.Map;

/** The command line, which is made of name=value. */
final class Settings {
    static final String OWN_ALIAS = "own";
    static final String PARTNER_ALIAS = "partner";
    static final String PASSWORD = "test";

    private final Map<String, String> values = new HashMap<>();

    Settings(String[] arguments) {
        for (String argument : arguments) {
            String[] pair = argument.split("=", 2);
            values.put(pair[0], pair[1]);
        }
    }

    String get(String name) { return values.getOrDefault(name, ""); }

    X509Certificate partnerCertificate() throws Exception {
        try (InputStream file = new FileInputStream(get("partner_certificate"))) {
            return (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(file);
        }
    }
}
