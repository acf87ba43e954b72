import com.helger.mail.datasource.ByteArrayDataSource;
import com.helger.phase2.cert.PredefinedCertificateFactory;
import com.helger.phase2.crypto.ECryptoAlgorithmCrypt;
import com.helger.phase2.crypto.ECryptoAlgorithmSign;
import com.helger.phase2.exception.AS2Exception;
import com.helger.phase2.exception.WrappedAS2Exception;
import com.helger.phase2.message.AS2Message;
import com.helger.phase2.message.IMessage;
import com.helger.phase2.partner.Partnership;
import com.helger.phase2.partner.SelfFillingPartnershipFactory;
import com.helger.phase2.processor.DefaultMessageProcessor;
import com.helger.phase2.processor.module.AbstractProcessorModule;
import com.helger.phase2.processor.receiver.AS2ReceiverModule;
import com.helger.phase2.processor.receiver.net.AS2ReceiverHandler;
import com.helger.phase2.processor.storage.IProcessorStorageModule;
import com.helger.phase2.session.AS2Session;
import com.helger.phase2.util.AS2Helper;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.Executors;

/** phase2's receiver behind the JDK's HTTP server, which keeps connections open as phase2's own does not. */
public final class Receiver {
    /** Writes each file to a folder, without a sync, as phase2's own module does. */
    private static final class Inbox extends AbstractProcessorModule {
        private final Path folder;

        Inbox(Path folder) { this.folder = folder; }

        @Override
        public boolean canHandle(String action, IMessage message, Map<String, Object> options) {
            return action.equals(IProcessorStorageModule.DO_STORE);
        }

        @Override
        public void handle(String action, IMessage message, Map<String, Object> options) throws AS2Exception {
            try (InputStream content = message.getData().getInputStream()) {
                Files.copy(content, folder.resolve(UUID.randomUUID() + "_" + message.getData().getFileName()));
            } catch (Exception failure) {
                throw WrappedAS2Exception.wrap(failure);
            }
        }
    }

    static PredefinedCertificateFactory certificates(Settings settings) throws Exception {
        char[] password = Settings.PASSWORD.toCharArray();
        KeyStore store = KeyStore.getInstance(new File(settings.get("key")), password);
        store.setCertificateEntry(Settings.PARTNER_ALIAS, settings.partnerCertificate());
        // Registers BouncyCastle.
        AS2Helper.getCryptoHelper();
        PrivateKey key =
            (PrivateKey) KeyFactory.getInstance("RSA", "BC").translateKey(store.getKey(Settings.OWN_ALIAS, password));
        return new PredefinedCertificateFactory(store) {
            // The key store would derive its password again for each use.
            @Override
            public PrivateKey getPrivateKey(X509Certificate certificate) {
                return key;
            }
        };
    }

    private static Partnership partnership(Settings settings) {
        Partnership partnership = new Partnership("marktbote");
        partnership.setSenderAS2ID(settings.get("partner"));
        partnership.setSenderX509Alias(Settings.PARTNER_ALIAS);
        partnership.setReceiverAS2ID(settings.get("id"));
        partnership.setReceiverX509Alias(Settings.OWN_ALIAS);
        partnership.setReceiverEmail("as2@phase2.invalid");
        partnership.setSigningAlgorithm(ECryptoAlgorithmSign.DIGEST_SHA_256);
        partnership.setEncryptAlgorithm(ECryptoAlgorithmCrypt.CRYPT_AES128_CBC);
        return partnership;
    }

    private static AS2ReceiverModule module(Settings settings) throws Exception {
        AS2Session session = new AS2Session();
        // Otherwise any certificate that comes with a signature is believed.
        session.setCryptoVerifyUseCertificateInBodyPart(false);

        PredefinedCertificateFactory certificates = certificates(settings);
        certificates.initDynamicComponent(session, null);
        session.setCertificateFactory(certificates);

        SelfFillingPartnershipFactory partnerships = new SelfFillingPartnershipFactory();
        partnerships.initDynamicComponent(session, null);
        partnerships.addPartnership(partnership(settings));
        session.setPartnershipFactory(partnerships);

        DefaultMessageProcessor processor = new DefaultMessageProcessor();
        processor.initDynamicComponent(session, null);
        processor.addModule(new Inbox(Path.of(settings.get("inbox"))));
        session.setMessageProcessor(processor);

        AS2ReceiverModule module = new AS2ReceiverModule();
        module.initDynamicComponent(session, null);
        return module;
    }

    private static void receive(AS2ReceiverHandler handler, HttpExchange exchange) throws IOException {
        try (exchange) {
            AS2Message message = new AS2Message();
            exchange.getRequestHeaders().forEach((name, values) -> message.headers().setHeader(name, values.get(0)));
            String type = exchange.getRequestHeaders().getFirst("Content-Type");
            ByteArrayDataSource body = new ByteArrayDataSource(exchange.getRequestBody().readAllBytes(), type, null);
            handler.handleIncomingMessage("loopback", body, message, (status, headers, answer) -> {
                headers.forEachSingleHeader(exchange.getResponseHeaders()::set, true);
                exchange.sendResponseHeaders(status, Long.parseLong(headers.getFirstHeaderValue("Content-Length")));
                answer.writeTo(exchange.getResponseBody());
            });
        }
    }

    public static void main(String[] arguments) throws Exception {
        Settings settings = new Settings(arguments);
        AS2ReceiverModule module = module(settings);
        boolean isAsShipped = settings.get("mic").equals("as-shipped");
        InetSocketAddress address = new InetSocketAddress("127.0.0.1", Integer.parseInt(settings.get("port")));
        HttpServer server = HttpServer.create(address, 0);
        server.createContext(
            "/as2", exchange -> receive(isAsShipped ? module.createHandler() : new RightMicHandler(module), exchange));
        server.setExecutor(Executors.newCachedThreadPool());
        server.start();
    }
}
