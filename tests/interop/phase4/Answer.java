import com.helger.base.io.iface.IHasInputStream;
import com.helger.base.io.stream.StreamHelper;
import com.helger.http.header.HttpHeaderMap;
import com.helger.mime.IMimeType;
import com.helger.phase4.incoming.IAS4ResponseAbstraction;
import java.nio.charset.Charset;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.io.entity.ByteArrayEntity;

/** Lets phase4 fill in an HTTP response. */
final class Answer implements IAS4ResponseAbstraction {
    private final ClassicHttpResponse response;
    private byte[] body = {};
    private String charsetParameter = "";

    Answer(ClassicHttpResponse response) { this.response = response; }

    byte[] body() { return body; }

    @Override
    public void setContent(byte[] content, Charset charset) {
        charsetParameter = ";charset=" + charset.name();
        setBody(content);
    }

    @Override
    public void setContent(HttpHeaderMap headers, IHasInputStream content) {
        headers.forEachSingleHeader(response::addHeader, true);
        setBody(StreamHelper.getAllBytes(content));
    }

    @Override
    public void setMimeType(IMimeType type) {
        response.setHeader("Content-Type", type.getAsString() + charsetParameter);
    }

    @Override
    public void setStatus(int status) {
        response.setCode(status);
    }

    private void setBody(byte[] content) {
        body = content;
        response.setEntity(new ByteArrayEntity(content, null));
    }
}
