#include "config/config.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

TEST(ArchiveConfig, AUrlNamesAFolderOrABucket) {
    const ArchiveConfig archive =
        parseConfig("[archive]\nurl = 'file:///srv/Archiv%20Netz/'\nafter = '0s'\nkeep = '10y'", "/gw").archive.value();
    EXPECT_EQ(archive.place.folder, "/srv/Archiv Netz");
    EXPECT_EQ(archive.after, Duration::zero());
    EXPECT_EQ(archive.keep, std::chrono::hours(87'660));
    const S3Config s3 = parseArchiveUrl("s3://archiv/mako/netz/").s3.value();
    EXPECT_EQ(std::pair(s3.bucket, s3.prefix), std::pair(std::string("archiv"), std::string("mako/netz/")));
}

TEST(ArchiveConfig, WhatIsMissingOrContradictsItselfIsRefused) {
    const std::string folder = "[archive]\nurl = 'file:///srv/archiv'\n";
    const std::string bucket = "[archive]\nurl = 's3://archiv'\naccess_key = 'a'\nsecret_key = 'b'\n";
    const std::map<std::string, std::string> mistakes{
        {"[archive]\nafter = '1d'", "needs a url"},
        {"[archive]\nurl = 'file://archiv'", "line 2: archive.url is of no use: it must be file:///"},
        {"[archive]\nurl = 's3://archiv/../x'", "may have only letters"},
        {"[archive]\nurl = 's3://archiv'", "needs access_key"},
        {"[archive]\nurl = 'file:///gw/'", "a folder of its own"},
        {folder + "[folders]\ninbox = '/srv/archiv'", "a folder of its own"},
        {folder + "lock = 'compliance'", "archive.lock is only for an archive at s3://"},
        {folder + "keep = '30d'", "archive.keep must be longer than archive.after"},
        {folder + "[retention]\nmessages = '7d'", "retention.messages must be longer than archive.after"},
        {folder + "keep = '10y'\n[retention]\nmessages = '1y'", "differs from archive.keep"},
        {folder + "keep = '1y'\n[retention]\nrejected = '2y'", "is longer than archive.keep"},
        {folder + "encrypt_to = ['a.crt']", "needs archive.decryption_keys"},
        {bucket + "lock = 'compliance'", "needs archive.keep"},
        {bucket + "endpoint = 'http://s3.example.org'", "must begin with https://"},
        {bucket + "endpoint = 'https://s3.example.org/archiv'", "with no path"},
        {bucket + "part_size = '1MiB'", "between 5 MiB and 5 GiB"},
        {bucket + "region = 'eu:1'", "name of a region"},
    };
    for (const auto& mistake : mistakes) {
        EXPECT_THAT(failureOf([&] { parseConfig(mistake.first, "/gw"); }), HasSubstr(mistake.second));
    }
}

}  // namespace
}  // namespace marktbote::test
