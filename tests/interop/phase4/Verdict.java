import com.helger.http.header.HttpHeaderMap;
import com.helger.json.IJsonArray;
import com.helger.json.IJsonObject;
import com.helger.json.JsonArray;
import com.helger.json.JsonObject;
import com.helger.phase4.client.AS4ClientSentMessage;
import com.helger.phase4.dump.IAS4OutgoingDumper;
import com.helger.phase4.ebms3header.Ebms3SignalMessage;
import com.helger.phase4.incoming.IAS4IncomingMessageMetadata;
import com.helger.phase4.incoming.IAS4IncomingMessageState;
import com.helger.phase4.messaging.EAS4MessageMode;
import com.helger.phase4.sender.EAS4UserMessageSendResult;
import com.helger.phase4.sender.IAS4SignalMessageValidationResultHandler;
import java.io.ByteArrayOutputStream;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.message.BasicHeader;

/** Gathers what phase4 reports while it sends one message. */
final class Verdict implements IAS4OutgoingDumper, IAS4SignalMessageValidationResultHandler {
    private final String messageId;
    private final ByteArrayOutputStream requestBody = new ByteArrayOutputStream();
    private final IJsonArray errors = new JsonArray();
    private final IJsonArray problems = new JsonArray();
    private Header[] requestHeaders = {};
    private Integer status;
    private String response = "";
    private String signer;
    private boolean referencesMatch;

    Verdict(String messageId) { this.messageId = messageId; }

    void onRequestHeaders(Header[] headers) { requestHeaders = headers; }

    @Override
    public OutputStream onBeginRequest(EAS4MessageMode mode, IAS4IncomingMessageMetadata metadata,
        IAS4IncomingMessageState state, String id, HttpHeaderMap headers, int attempt) {
        return requestBody;
    }

    @Override
    public void onEndRequest(EAS4MessageMode mode, IAS4IncomingMessageMetadata metadata, IAS4IncomingMessageState state,
        String id, Exception failure) {}

    void onResponse(AS4ClientSentMessage<byte[]> sent) {
        List<Header> headers = new ArrayList<>();
        sent.getResponseHeaders().forEachSingleHeader(
            (name, value) -> headers.add(new BasicHeader(name, value)), false);
        byte[] body = sent.hasResponseContent() ? sent.getResponseContent() : new byte[0];
        response = Wire.encode(headers.toArray(Header[] ::new), body);
        status = sent.getResponseStatusLine().getStatusCode();
    }

    void onSignal(Ebms3SignalMessage signal, IAS4IncomingMessageState state) {
        signal.getError().forEach(error -> errors.add(error.getErrorCode()));
        if (state.isSoapHeaderElementProcessingSuccessful() && state.isSoapSignatureChecked()) {
            signer = Keys.subject(state.getSigningCertificate());
        }
        onFailure(state.getSoapWSS4JException());
    }

    void onFailure(Throwable failure) {
        for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
            problems.add(cause.toString());
        }
    }

    @Override
    public void onSuccess() {
        referencesMatch = true;
    }

    @Override
    public void onError(String problem) {
        problems.add(problem);
    }

    @Override
    public void onNotApplicable() {}

    /** phase4's own outcome is a success for any receipt, even one that is unsigned or has the wrong references. */
    IJsonObject conclude(EAS4UserMessageSendResult outcome) {
        IJsonObject result = new JsonObject();
        result.add("outcome", outcome.name());
        result.add("messageId", messageId);
        result.add("receipt", outcome.isSuccess() && signer != null && referencesMatch && problems.isEmpty());
        result.add("receiptSigner", signer);
        result.add("errors", errors);
        result.add("problems", problems);
        result.add("status", status);
        result.add("request", Wire.encode(requestHeaders, requestBody.toByteArray()));
        result.add("response", response);
        return result;
    }
}
