import com.helger.collection.commons.ICommonsList;
import com.helger.http.header.HttpHeaderMap;
import com.helger.json.IJsonObject;
import com.helger.json.JsonObject;
import com.helger.phase4.attachment.WSS4JAttachment;
import com.helger.phase4.ebms3header.Ebms3CollaborationInfo;
import com.helger.phase4.ebms3header.Ebms3PartyId;
import com.helger.phase4.ebms3header.Ebms3SignalMessage;
import com.helger.phase4.ebms3header.Ebms3UserMessage;
import com.helger.phase4.error.AS4ErrorList;
import com.helger.phase4.incoming.IAS4IncomingMessageMetadata;
import com.helger.phase4.incoming.IAS4IncomingMessageState;
import com.helger.phase4.incoming.spi.AS4MessageProcessorResult;
import com.helger.phase4.incoming.spi.AS4SignalMessageProcessorResult;
import com.helger.phase4.incoming.spi.IAS4IncomingMessageProcessorSPI;
import com.helger.phase4.model.error.EEbmsError;
import com.helger.phase4.model.pmode.IPMode;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Queue;
import java.util.UUID;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import org.w3c.dom.Node;

/** Takes what phase4 has accepted. It either records all of a message, or writes the payload without a sync. */
final class Application implements IAS4IncomingMessageProcessorSPI {
    final Queue<IJsonObject> received = new ConcurrentLinkedQueue<>();

    private final AtomicBoolean refusesNext = new AtomicBoolean();
    private final Path inbox;
    private final boolean records;

    Application(Path inbox, boolean records) {
        this.inbox = inbox;
        this.records = records;
    }

    void refuseNext() { refusesNext.set(true); }

    @Override
    public AS4MessageProcessorResult processAS4UserMessage(IAS4IncomingMessageMetadata metadata, HttpHeaderMap headers,
        Ebms3UserMessage message, IPMode mode, Node body, ICommonsList<WSS4JAttachment> attachments,
        IAS4IncomingMessageState state, AS4ErrorList errors) {
        if (refusesNext.getAndSet(false)) {
            errors.add(EEbmsError.EBMS_OTHER.errorBuilder(state.getLocale())
                    .refToMessageInError(state.getMessageID())
                    .errorDetail("The application refuses this message")
                    .build());
            return AS4MessageProcessorResult.createFailure();
        }
        boolean hasPayload = attachments != null && attachments.isNotEmpty();
        try (InputStream payload = hasPayload ? attachments.get(0).getSourceStream() : null) {
            if (records) {
                IJsonObject record = describe(message, metadata, state);
                record.add("payload", hasPayload ? Wire.encode(payload.readAllBytes()) : null);
                received.add(record);
            } else if (hasPayload) {
                Files.copy(payload, inbox.resolve(UUID.randomUUID().toString()));
            }
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
        return AS4MessageProcessorResult.createSuccess();
    }

    @Override
    public AS4SignalMessageProcessorResult processAS4SignalMessage(IAS4IncomingMessageMetadata metadata,
        HttpHeaderMap headers, Ebms3SignalMessage signal, IPMode mode, IAS4IncomingMessageState state,
        AS4ErrorList errors) {
        return AS4SignalMessageProcessorResult.createSuccess();
    }

    @Override
    public void processAS4ResponseMessage(IAS4IncomingMessageMetadata metadata, IAS4IncomingMessageState state,
        String responseId, byte[] response, boolean hasResponse, AS4ErrorList errors) {}

    private static IJsonObject describe(
        Ebms3UserMessage message, IAS4IncomingMessageMetadata metadata, IAS4IncomingMessageState state) {
        Ebms3PartyId from = message.getPartyInfo().getFrom().getPartyIdAtIndex(0);
        Ebms3PartyId to = message.getPartyInfo().getTo().getPartyIdAtIndex(0);
        Ebms3CollaborationInfo collaboration = message.getCollaborationInfo();
        IJsonObject record = new JsonObject();
        record.add("messageId", state.getMessageID());
        record.add("from", from.getValue());
        record.add("fromType", from.getType());
        record.add("to", to.getValue());
        record.add("toType", to.getType());
        record.add("service", collaboration.getServiceValue());
        record.add("action", collaboration.getAction());
        record.add("agreement", collaboration.getAgreementRefValue());
        record.add("properties", partProperties(message));
        record.add("signer", Keys.subject(state.getSigningCertificate()));
        record.add("isSigned", state.isSoapSignatureChecked());
        record.add("isEncrypted", state.isSoapDecrypted());
        record.add("tlsClient", Keys.subject(metadata.remoteTlsCerts().get(0)));
        return record;
    }

    private static IJsonObject partProperties(Ebms3UserMessage message) {
        IJsonObject properties = new JsonObject();
        if (message.getPayloadInfo() != null) {
            message.getPayloadInfo()
                .getPartInfo()
                .stream()
                .filter(part -> part.getPartProperties() != null)
                .flatMap(part -> part.getPartProperties().getProperty().stream())
                .forEach(property -> properties.add(property.getName(), property.getValue()));
        }
        return properties;
    }
}
