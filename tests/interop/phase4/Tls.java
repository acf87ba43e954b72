import com.helger.http.tls.ETLSVersion;
import com.helger.http.tls.TLSConfigurationMode;
import java.security.Security;
import javax.net.ssl.SSLParameters;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.jsse.provider.BouncyCastleJsseProvider;

/** TLS as BSI TR-03116-3 demands it. The JDK has no brainpool curves, so BouncyCastle does the work. */
final class Tls {
    private static final String[] SUITES = {
        "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256", "TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256"};
    private static final String GROUPS = "brainpoolP256r1,brainpoolP384r1,brainpoolP512r1,secp256r1,secp384r1";

    static void installProviders() {
        System.setProperty("jdk.tls.namedGroups", GROUPS);
        // BouncyCastle comes last and takes over only the curves: the JDK's AES and SHA-256 are the faster ones.
        Security.removeProvider("SunEC");
        Security.addProvider(new BouncyCastleProvider());
        Security.addProvider(new BouncyCastleJsseProvider());
    }

    static void applyToServer(SSLParameters parameters) {
        parameters.setProtocols(new String[] {"TLSv1.2"});
        parameters.setCipherSuites(SUITES);
        parameters.setNeedClientAuth(true);
    }

    static TLSConfigurationMode forClient() {
        return new TLSConfigurationMode(new ETLSVersion[] {ETLSVersion.TLS_12}, SUITES);
    }
}
