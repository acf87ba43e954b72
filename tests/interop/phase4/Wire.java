import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.util.Base64;
import org.apache.hc.core5.http.Header;

/** Bytes as they travel to the driver, inside JSON. */
final class Wire {
    static String encode(byte[] bytes) { return Base64.getEncoder().encodeToString(bytes); }

    /** An HTTP message without its first line. */
    static String encode(Header[] headers, byte[] body) {
        StringBuilder head = new StringBuilder();
        for (Header header : headers) {
            head.append(header.getName() + ": " + header.getValue() + "\r\n");
        }
        head.append("\r\n");
        ByteArrayOutputStream message = new ByteArrayOutputStream();
        message.writeBytes(head.toString().getBytes(StandardCharsets.ISO_8859_1));
        message.writeBytes(body);
        return encode(message.toByteArray());
    }

    static byte[] decode(String text) { return Base64.getDecoder().decode(text); }
}
