#include "server/channels/list.h"

#include "server/channels/as2/rules.h"
#include "server/channels/as4/rules.h"
#include "server/channels/email/rules.h"
#include "server/channels/rest/rules.h"
#include "server/channels/sftp/rules.h"

namespace marktbote {

RuleBook makeRuleBook() {
    RuleBook book;
    book.add(as2::makeRules());
    book.add(email::makeRules());
    book.add(sftp::makeRules());
    book.add(rest::makeRules());
    book.add(as4::makeRules());
    return book;
}

}  // namespace marktbote
