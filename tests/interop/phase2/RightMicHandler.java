import com.helger.base.state.ESuccess;
import com.helger.phase2.crypto.MIC;
import com.helger.phase2.disposition.DispositionType;
import com.helger.phase2.exception.AS2Exception;
import com.helger.phase2.exception.WrappedAS2Exception;
import com.helger.phase2.message.AS2Message;
import com.helger.phase2.message.IMessage;
import com.helger.phase2.processor.receiver.AS2ReceiverModule;
import com.helger.phase2.processor.receiver.net.AS2ReceiverHandler;
import com.helger.phase2.util.AS2Helper;
import com.helger.phase2.util.AS2ResourceHelper;
import com.helger.phase2.util.http.IAS2HttpResponseHandler;

/**
 * phase2 6.1.0 takes the MIC before it decrypts, and so over the envelope. This handler, which serves one message, has
 * phase2 take it again over the signed part, as RFC 4130 demands.
 */
final class RightMicHandler extends AS2ReceiverHandler {
    private MIC ofSignedPart;

    RightMicHandler(AS2ReceiverModule module) { super(module); }

    @Override
    protected void verify(IMessage message, AS2ResourceHelper resources) throws AS2Exception {
        super.verify(message, resources);
        try {
            ofSignedPart = AS2Helper.createMICOnReception((AS2Message) message);
        } catch (Exception failure) {
            throw WrappedAS2Exception.wrap(failure);
        }
    }

    @Override
    protected void sendSyncMDN(String client, IAS2HttpResponseHandler response, AS2Message message, MIC ofEnvelope,
        DispositionType disposition, String text, ESuccess success) {
        MIC mic = ofSignedPart == null ? ofEnvelope : ofSignedPart;
        super.sendSyncMDN(client, response, message, mic, disposition, text, success);
    }
}
