import com.helger.phase4.CAS4;
import com.helger.phase4.attachment.EAS4CompressionMode;
import com.helger.phase4.crypto.AS4CryptParams;
import com.helger.phase4.crypto.AS4SigningParams;
import com.helger.phase4.crypto.ECryptoAlgorithmC14N;
import com.helger.phase4.crypto.ECryptoAlgorithmCrypt;
import com.helger.phase4.crypto.ECryptoAlgorithmSign;
import com.helger.phase4.crypto.ECryptoAlgorithmSignDigest;
import com.helger.phase4.crypto.ECryptoKeyAgreementMethod;
import com.helger.phase4.crypto.ECryptoKeyDerivationMethod;
import com.helger.phase4.crypto.ECryptoKeyIdentifierType;
import com.helger.phase4.crypto.ECryptoKeyWrapAlgorithm;
import com.helger.phase4.crypto.IWSSecEncryptCustomizer;
import com.helger.phase4.mgr.MetaAS4Manager;
import com.helger.phase4.model.EMEP;
import com.helger.phase4.model.EMEPBinding;
import com.helger.phase4.model.ESoapVersion;
import com.helger.phase4.model.pmode.IPModeIDProvider;
import com.helger.phase4.model.pmode.PMode;
import com.helger.phase4.model.pmode.PModePayloadService;
import com.helger.phase4.model.pmode.PModeReceptionAwareness;
import com.helger.phase4.model.pmode.leg.EPModeSendReceiptReplyPattern;
import com.helger.phase4.model.pmode.leg.PModeLeg;
import com.helger.phase4.model.pmode.leg.PModeLegBusinessInformation;
import com.helger.phase4.model.pmode.leg.PModeLegErrorHandling;
import com.helger.phase4.model.pmode.leg.PModeLegProtocol;
import com.helger.phase4.model.pmode.leg.PModeLegSecurity;
import com.helger.phase4.profile.AS4Profile;
import com.helger.phase4.wss.EWSSVersion;
import org.apache.wss4j.dom.message.WSSecEncrypt;
import org.apache.xml.security.encryption.params.ConcatKDFParams;

/** The values of the BDEW AS4 profile, in phase4's terms. */
final class Profile {
    static final String ID = "bdew";
    static final String AGREEMENT = "https://www.bdew.de/as4/communication/agreement";

    /** The profile wants the three attributes present and empty, for which phase4 has no setting. */
    private static final class EmptyKdfAttributes implements IWSSecEncryptCustomizer {
        @Override
        public void customize(WSSecEncrypt encryption) {
            String digest = ECryptoAlgorithmSignDigest.DIGEST_SHA_256.getAlgorithmURI();
            encryption.setKeyDerivationParameters(
                ConcatKDFParams.createBuilder(128, digest).algorithmID("").partyUInfo("").partyVInfo("").build());
        }
    }

    static void register() {
        boolean isDeprecated = false;
        boolean deliversTestMessages = true;
        AS4Profile profile = new AS4Profile(ID, "BDEW",
            ()
                -> null,
            (from, to, address)
                -> mode(null, null, true, true),
            IPModeIDProvider.DEFAULT_DYNAMIC, isDeprecated, deliversTestMessages);
        MetaAS4Manager.getProfileMgr().registerProfile(profile);
    }

    /** It names no parties, so that it serves every holder of a trusted certificate. */
    static PMode mode(String service, String action, boolean signs, boolean encrypts) {
        PModeLegErrorHandling errors = PModeLegErrorHandling.createUndefined();
        errors.setReportAsResponse(true);
        PModeLeg leg = new PModeLeg();
        leg.setProtocol(new PModeLegProtocol(null, ESoapVersion.SOAP_12));
        leg.setBusinessInfo(PModeLegBusinessInformation.create(service, action, null, CAS4.DEFAULT_MPC_ID));
        leg.setErrorHandling(errors);
        leg.setSecurity(security(signs, encrypts));
        return new PMode(ID, null, null, AGREEMENT, EMEP.ONE_WAY, EMEPBinding.PUSH, leg, null,
            new PModePayloadService(EAS4CompressionMode.GZIP), PModeReceptionAwareness.createDefault());
    }

    private static PModeLegSecurity security(boolean signs, boolean encrypts) {
        PModeLegSecurity security = new PModeLegSecurity();
        security.setWSSVersion(EWSSVersion.WSS_111);
        security.setPModeAuthorize(false);
        security.setSendReceipt(true);
        security.setSendReceiptNonRepudiation(true);
        security.setSendReceiptReplyPattern(EPModeSendReceiptReplyPattern.RESPONSE);
        if (signs) {
            security.setX509SignatureAlgorithm(ECryptoAlgorithmSign.ECDSA_SHA_256);
            security.setX509SignatureHashFunction(ECryptoAlgorithmSignDigest.DIGEST_SHA_256);
        }
        if (encrypts) {
            security.setX509EncryptionAlgorithm(ECryptoAlgorithmCrypt.AES_128_GCM);
            security.setX509EncryptionMinimumStrength(128);
        }
        return security;
    }

    static AS4SigningParams applyTo(AS4SigningParams signing) {
        signing.setAlgorithmC14N(ECryptoAlgorithmC14N.C14N_EXCL_OMIT_COMMENTS);
        signing.setKeyIdentifierType(ECryptoKeyIdentifierType.BST_DIRECT_REFERENCE);
        // Makes the token an X509PKIPathv1.
        signing.setUseSingleCertificate(false);
        return signing;
    }

    static void applyTo(AS4CryptParams encryption, ECryptoKeyIdentifierType keyReference) {
        encryption.setKeyIdentifierType(keyReference);
        encryption.setKeyAgreementMethod(ECryptoKeyAgreementMethod.ECDH_ES);
        encryption.setKeyDerivationMethod(ECryptoKeyDerivationMethod.CONCAT_KDF);
        encryption.setKeyWrapAlgorithm(ECryptoKeyWrapAlgorithm.AES_128);
        encryption.setWSSecEncryptCustomizer(new EmptyKdfAttributes());
    }
}
