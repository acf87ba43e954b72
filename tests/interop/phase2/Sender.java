import com.helger.mail.cte.EContentTransferEncoding;
import com.helger.phase2.client.AS2Client;
import com.helger.phase2.client.AS2ClientRequest;
import com.helger.phase2.client.AS2ClientResponse;
import com.helger.phase2.client.AS2ClientSettings;
import com.helger.phase2.crypto.ECompressionType;
import com.helger.phase2.crypto.ECryptoAlgorithmCrypt;
import com.helger.phase2.crypto.ECryptoAlgorithmSign;
import com.helger.phase2.crypto.IMICMatchingHandler;
import com.helger.phase2.message.IMessage;
import com.helger.security.keystore.EKeyStoreType;
import java.io.File;

/** Sends one file with phase2's client, and prints what phase2 makes of the MDN. */
public final class Sender {
    private static final class MicPrinter implements IMICMatchingHandler {
        @Override
        public void onMICMatch(IMessage message, String mic) {
            System.out.println("mic=matches");
        }

        @Override
        public void onMICMismatch(IMessage message, String sent, String received) {
            // With RSASSA-PSS, phase2 wants the digest to be called "rsassa-pss-sha-256", which is no registered name.
            boolean hasSameValue = received != null && sent.split(",")[0].equals(received.split(",")[0]);
            System.out.println(hasSameValue ? "mic=matches-but-for-its-name" : "mic=differs");
        }
    }

    static AS2ClientSettings clientSettings(Settings settings) throws Exception {
        AS2ClientSettings client = new AS2ClientSettings();
        client.setKeyStore(EKeyStoreType.PKCS12, new File(settings.get("key")), Settings.PASSWORD);
        client.setSaveKeyStoreChangesToFile(false);
        client.setSenderData(settings.get("id"), "as2@phase2.invalid", Settings.OWN_ALIAS);
        client.setReceiverData(settings.get("partner"), Settings.PARTNER_ALIAS, settings.get("url"));
        client.setReceiverCertificate(settings.partnerCertificate());
        client.setPartnershipName("marktbote");
        boolean isPss = settings.get("signature").equals("rsa-pss");
        boolean isGcm = settings.get("cipher").equals("aes-128-gcm");
        client.setEncryptAndSign(
            isGcm ? ECryptoAlgorithmCrypt.CRYPT_AES128_GCM : ECryptoAlgorithmCrypt.CRYPT_AES128_CBC,
            isPss ? ECryptoAlgorithmSign.RSASSA_PSS_WITH_SHA256 : ECryptoAlgorithmSign.DIGEST_SHA_256);
        if (!settings.get("compress").isEmpty()) {
            client.setCompress(ECompressionType.ZLIB, settings.get("compress").equals("before-signing"));
        }
        client.setMDNOptions(
            "signed-receipt-protocol=required, pkcs7-signature; signed-receipt-micalg=required, sha-256");
        client.setMICMatchingHandler(new MicPrinter());
        client.setRetryCount(0);
        return client;
    }

    static AS2ClientRequest requestFor(File file) {
        AS2ClientRequest request = new AS2ClientRequest(file.getName());
        request.setData(file, null);
        request.setFilename(file.getName());
        request.setContentType("application/edifact");
        request.setContentTransferEncoding(EContentTransferEncoding.BINARY);
        return request;
    }

    public static void main(String[] arguments) throws Exception {
        Settings settings = new Settings(arguments);
        AS2ClientRequest request = requestFor(new File(settings.get("file")));
        AS2ClientResponse response = new AS2Client().sendSynchronous(clientSettings(settings), request);
        String disposition = String.valueOf(response.getMDNDisposition());
        System.out.println("disposition=" + disposition.substring(disposition.indexOf(';') + 1).trim());
        boolean isVerified = settings.partnerCertificate().equals(response.getMDNVerificationCertificate());
        System.out.println("signature=" + (isVerified ? "verified" : "unverified"));
    }
}
