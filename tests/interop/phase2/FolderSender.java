import com.helger.phase2.cert.ICertificateFactory;
import com.helger.phase2.client.AS2Client;
import com.helger.phase2.client.AS2ClientResponse;
import com.helger.phase2.client.AS2ClientSettings;
import com.helger.phase2.exception.AS2Exception;
import com.helger.phase2.session.AS2Session;
import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;

/** For the bench: sends all files of each folder that its input names, and answers how many got a good MDN. */
public final class FolderSender {
    public static void main(String[] arguments) throws Exception {
        Settings settings = new Settings(arguments);
        AS2ClientSettings clientSettings = Sender.clientSettings(settings).setMICMatchingHandler(null);
        ICertificateFactory certificates = Receiver.certificates(settings);
        certificates.initDynamicComponent(new AS2Session(), null);
        X509Certificate partner = settings.partnerCertificate();
        AS2Client client = new AS2Client() {
            // The client would open the key store anew for each file.
            @Override
            protected void initCertificateFactory(AS2ClientSettings unused, AS2Session session) throws AS2Exception {
                session.setCertificateFactory(certificates);
            }
        };
        ExecutorService threads = Executors.newFixedThreadPool(Integer.parseInt(settings.get("threads")), task -> {
            Thread thread = new Thread(task);
            thread.setDaemon(true);
            return thread;
        });
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String folder = input.readLine(); folder != null; folder = input.readLine()) {
            List<Future<Boolean>> sends = new ArrayList<>();
            for (File file : new File(folder).listFiles()) {
                sends.add(threads.submit(() -> {
                    AS2ClientResponse response = client.sendSynchronous(clientSettings, Sender.requestFor(file));
                    if (response.hasException()) {
                        throw new IllegalStateException(response.getException());
                    }
                    return partner.equals(response.getMDNVerificationCertificate());
                }));
            }
            int confirmed = 0;
            for (Future<Boolean> send : sends) {
                confirmed += send.get() ? 1 : 0;
            }
            System.out.println(confirmed);
        }
    }
}
