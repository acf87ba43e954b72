import com.helger.httpclient.HttpClientFactory;
import com.helger.httpclient.HttpClientSettings;
import com.helger.json.IJsonObject;
import com.helger.json.JsonObject;
import com.helger.mime.CMimeType;
import com.helger.phase4.CAS4;
import com.helger.phase4.attachment.AS4OutgoingAttachment;
import com.helger.phase4.crypto.ECryptoKeyIdentifierType;
import com.helger.phase4.messaging.http.HttpRetrySettings;
import com.helger.phase4.model.message.MessageHelperMethods;
import com.helger.phase4.sender.AS4Sender;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.apache.hc.client5.http.impl.classic.HttpClientBuilder;
import org.apache.hc.client5.http.io.HttpClientConnectionManager;
import org.apache.hc.client5.http.ssl.TlsSocketStrategy;
import org.apache.hc.core5.util.Timeout;

/** Sends a message with phase4's builder, in one attempt. */
final class Sender {
    private final Keys keys;

    Sender(Keys keys) { this.keys = keys; }

    IJsonObject send(IJsonObject order) throws Exception { return send(order, null); }

    /** For the bench: sends all files of a folder over connections that stay open, and counts the good receipts. */
    IJsonObject sendFolder(IJsonObject order) throws Exception {
        HttpClientFactory factory = new HttpClientFactory(clientSettings());
        ExecutorService threads = Executors.newFixedThreadPool(order.getAsInt("threads"));
        try (HttpClientConnectionManager pool = factory.createConnectionManager(factory.createTlsSocketStrategy())) {
            List<Future<IJsonObject>> sends = new ArrayList<>();
            for (File file : new File(order.getAsString("folder")).listFiles()) {
                IJsonObject own = order.getClone();
                own.add("file", file.getPath());
                sends.add(threads.submit(() -> send(own, pool)));
            }
            int confirmed = 0;
            for (Future<IJsonObject> send : sends) {
                confirmed += send.get().getAsBoolean("receipt") ? 1 : 0;
            }
            return new JsonObject().add("confirmed", confirmed);
        } finally {
            threads.shutdown();
        }
    }

    /** Without a pool it makes a connection of its own, and records the request. */
    private IJsonObject send(IJsonObject order, HttpClientConnectionManager pool) throws Exception {
        String messageId = order.getAsString("messageId", MessageHelperMethods.createRandomMessageID());
        AS4Sender.BuilderUserMessage builder = AS4Sender.builderUserMessage();
        builder.messageID(messageId);
        builder.forceMimeMessage(order.getAsBoolean("forceMime"));
        address(builder, order);
        secure(builder, order);
        if (order.containsKey("payload") || order.containsKey("file")) {
            builder.payload(attachment(order));
        }

        Verdict verdict = new Verdict(messageId);
        builder.httpClientFactory(pool == null ? client(verdict) : clientOn(pool));
        builder.httpRetrySettings(new HttpRetrySettings().setMaxRetries(0));
        if (pool == null) {
            builder.outgoingDumper(verdict);
            builder.rawResponseConsumer(verdict::onResponse);
        }
        builder.signalMsgConsumer((signal, metadata, state) -> verdict.onSignal(signal, state));
        builder.signalMsgValidationResultHdl(verdict);
        return verdict.conclude(builder.sendMessageAndCheckForReceipt(verdict::onFailure));
    }

    private static void address(AS4Sender.BuilderUserMessage builder, IJsonObject order) {
        builder.endpointURL(order.getAsString("url"));
        builder.fromPartyID(order.getAsString("from"));
        builder.fromPartyIDType(order.getAsString("fromType"));
        builder.fromRole(CAS4.DEFAULT_INITIATOR_URL);
        builder.toPartyID(order.getAsString("to"));
        builder.toPartyIDType(order.getAsString("toType"));
        builder.toRole(CAS4.DEFAULT_RESPONDER_URL);
        builder.agreementRef(Profile.AGREEMENT);
        builder.service(order.getAsString("service"));
        builder.action(order.getAsString("action"));
        builder.conversationID("");
    }

    private void secure(AS4Sender.BuilderUserMessage builder, IJsonObject order) throws Exception {
        boolean signs = order.getAsBoolean("sign");
        boolean encrypts = order.getAsBoolean("encrypt");
        builder.as4ProfileID(Profile.ID);
        builder.pmode(Profile.mode(builder.service(), builder.action(), signs, encrypts));
        builder.cryptoFactorySign(keys.signing);
        builder.cryptoFactoryCrypt(keys.encryption);
        Profile.applyTo(builder.signingParams());
        if (encrypts) {
            Profile.applyTo(builder.cryptParams(), ECryptoKeyIdentifierType.valueOf(order.getAsString("keyReference")));
            builder.receiverCertificate(Keys.certificate(order.getAsString("recipient")));
        }
    }

    private static AS4OutgoingAttachment attachment(IJsonObject order) throws IOException {
        AS4OutgoingAttachment.Builder attachment = AS4OutgoingAttachment.builder();
        String file = order.getAsString("file");
        attachment.data(file == null ? Wire.decode(order.getAsString("payload")) : Files.readAllBytes(Path.of(file)));
        attachment.mimeType(CMimeType.APPLICATION_OCTET_STREAM);
        attachment.compressionGZIP();
        attachment.filename(order.getAsString("filename"));
        IJsonObject properties = order.getAsObject("properties");
        for (String name : properties.keySet()) {
            attachment.addCustomProperty(name, properties.getAsString(name));
        }
        return attachment.build();
    }

    private HttpClientSettings clientSettings() {
        HttpClientSettings settings = new HttpClientSettings();
        settings.setSSLContext(keys.tls);
        settings.setTLSConfigurationMode(Tls.forClient());
        settings.setResponseTimeout(Timeout.ofMinutes(2));
        settings.setFollowRedirects(false);
        return settings;
    }

    private HttpClientFactory clientOn(HttpClientConnectionManager pool) {
        return new HttpClientFactory(clientSettings()) {
            @Override
            public HttpClientConnectionManager createConnectionManager(TlsSocketStrategy unused) {
                return pool;
            }

            @Override
            public HttpClientBuilder createHttpClientBuilder() {
                // A connection with a client certificate would otherwise serve only the request that has made it.
                return super.createHttpClientBuilder().setConnectionManagerShared(true).disableConnectionState();
            }
        };
    }

    private HttpClientFactory client(Verdict verdict) {
        return new HttpClientFactory(clientSettings()) {
            @Override
            public HttpClientBuilder createHttpClientBuilder() {
                // Only here are the headers complete.
                return super.createHttpClientBuilder().addRequestInterceptorLast(
                    (request, entity, context) -> verdict.onRequestHeaders(request.getHeaders()));
            }
        };
    }
}
