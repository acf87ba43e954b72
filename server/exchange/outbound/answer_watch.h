// Flags files of ours whose CONTRL or acknowledgement is overdue, and alerts the operators. Gateways share the work.
#pragma once

#include "base/worker.h"
#include "server/notices/notices.h"

namespace marktbote {

class AnswerWatch {
public:
    AnswerWatch(const Runtime& runtime, Notices& notices);

private:
    Duration flagOverdueAnswers();

    Runtime runtime_;
    Notices& notices_;
    Worker worker_;
};

}  // namespace marktbote
