// What partners' systems have said about our files.
#pragma once

#include "db/sql.h"
#include "market/message.h"

namespace marktbote::db {

/// Notes each answer on the file of ours that it is about, and on `carrier`, the message that brought it. Returns
/// those files that were not simply accepted.
std::vector<Message> matchAnswers(Session& transaction, const Message& carrier, const std::vector<Answer>& answers,
                                  Time now);

/// Flags some of the files of this domain that were delivered more than `answerPeriod` ago and have no answer.
std::vector<Message> flagOverdue(Session& transaction, Domain domain, Duration answerPeriod, Time now);

}  // namespace marktbote::db
