// The SSH algorithms of RzÜ 9.4 and 9.5, each followed by the stronger ones of BSI TR-02102-4.
#pragma once

namespace marktbote::sftp {

constexpr const char* keyExchanges =
    "ecdh-sha2-nistp256,ecdh-sha2-nistp384,ecdh-sha2-nistp521,diffie-hellman-group16-sha512";
constexpr const char* ciphers = "aes256-ctr,aes256-gcm@openssh.com";
constexpr const char* macs = "hmac-sha2-256,hmac-sha2-512";

}  // namespace marktbote::sftp
