#include "crypto/pki/names.h"

#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

constexpr std::string_view plainName = "emailAddress=a@b.example,CN=ws,O=Müller\\, Söhne + Co,ST=Bayern,C=DE";

TEST(DistinguishedName, EverySpellingIsTheSameName) {
    for (const char* spelling : {
             R"(E=a@b.example, CN=ws, O="Müller, Söhne + Co", S=Bayern, C=DE)",
             "/C=DE/ST=Bayern/O=Müller, Söhne + Co/CN=ws/emailAddress=a@b.example",
             R"(subject=C = DE, ST = Bayern, O = M\C3\BCller\, S\C3\B6hne \+ Co, CN = ws, emailAddress = a@b.example)",
             R"(/C=DE/ST=Bayern/O=M\xC3\xBCller, S\xC3\xB6hne \+ Co/CN=ws/emailAddress=a@b.example)",
             "1.2.840.113549.1.9.1=#160b6140622e6578616d706c65;OID.2.5.4.3=WS;o=MÜLLER,  SÖHNE + CO;st=bayern;c=de",
             "EMAIL=a@b.example,commonName=ws,O=Mu\u0308ller,\u00a0Söhne + Co,ST=Bayern,C=DE",
         }) {
        EXPECT_TRUE(DistinguishedName::parse(spelling) == DistinguishedName::parse(plainName)) << spelling;
    }
}

TEST(DistinguishedName, OtherNamesStayApart) {
    for (const char* other : {"CN=ws,O=Netz", "CN=ws,OU=Netz,C=DE", "O=Netz,CN=ws,C=DE", R"(CN=ws\,O=Netz,C=DE)",
                              "CN=ws+O=Netz,C=DE", "CN=w s,O=Netz,C=DE", R"(CN=ws\00x,O=Netz,C=DE)"}) {
        EXPECT_FALSE(DistinguishedName::parse(other) == DistinguishedName::parse("CN=ws,O=Netz,C=DE")) << other;
    }
    EXPECT_TRUE(DistinguishedName::parse("CN=a+O=b,C=DE") == DistinguishedName::parse("O=b + CN=a,C=DE"));
    EXPECT_THAT(failureOf([] { DistinguishedName::parse("CN=ws,Firma=Netz"); }),
                HasSubstr("\"Firma\" is no attribute"));
}

}  // namespace
}  // namespace marktbote::test
