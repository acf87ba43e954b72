import com.helger.httpclient.HttpClientFactory;
import com.helger.httpclient.HttpClientSettings;
import com.helger.json.IJsonObject;
import com.helger.mime.CMimeType;
import com.helger.phase4.CAS4;
import com.helger.phase4.attachment.AS4OutgoingAttachment;
import com.helger.phase4.crypto.ECryptoKeyIdentifierType;
import com.helger.phase4.messaging.http.HttpRetrySettings;
import com.helger.phase4.model.message.MessageHelperMethods;
import com.helger.phase4.sender.AS4Sender;
import org.apache.hc.client5.http.impl.classic.HttpClientBuilder;
import org.apache.hc.core5.util.Timeout;

/** Sends a message with phase4's builder, in one attempt. */
final class Sender {
    private final Keys keys;

    Sender(Keys keys) { this.keys = keys; }

    IJsonObject send(IJsonObject order) throws Exception {
        String messageId = order.getAsString("messageId", MessageHelperMethods.createRandomMessageID());
        AS4Sender.BuilderUserMessage builder = AS4Sender.builderUserMessage();
        builder.messageID(messageId);
        builder.forceMimeMessage(order.getAsBoolean("forceMime"));
        address(builder, order);
        secure(builder, order);
        if (order.containsKey("payload")) {
            builder.payload(attachment(order));
        }

        Verdict verdict = new Verdict(messageId);
        builder.httpClientFactory(client(verdict));
        builder.httpRetrySettings(new HttpRetrySettings().setMaxRetries(0));
        builder.outgoingDumper(verdict);
        builder.rawResponseConsumer(verdict::onResponse);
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

    private static AS4OutgoingAttachment attachment(IJsonObject order) {
        AS4OutgoingAttachment.Builder attachment = AS4OutgoingAttachment.builder();
        attachment.data(Wire.decode(order.getAsString("payload")));
        attachment.mimeType(CMimeType.APPLICATION_OCTET_STREAM);
        attachment.compressionGZIP();
        attachment.filename(order.getAsString("filename"));
        IJsonObject properties = order.getAsObject("properties");
        for (String name : properties.keySet()) {
            attachment.addCustomProperty(name, properties.getAsString(name));
        }
        return attachment.build();
    }

    private HttpClientFactory client(Verdict verdict) {
        HttpClientSettings settings = new HttpClientSettings();
        settings.setSSLContext(keys.tls);
        settings.setTLSConfigurationMode(Tls.forClient());
        settings.setResponseTimeout(Timeout.ofMinutes(2));
        settings.setFollowRedirects(false);
        return new HttpClientFactory(settings) {
            @Override
            public HttpClientBuilder createHttpClientBuilder() {
                // Only here are the headers complete.
                return super.createHttpClientBuilder().addRequestInterceptorLast(
                    (request, entity, context) -> verdict.onRequestHeaders(request.getHeaders()));
            }
        };
    }
}
