// What an HTTP status means for a message, on a channel whose real answer is a receipt.
#pragma once

#include "connectors/connector.h"
#include "connectors/http/message.h"

namespace marktbote::http {

/// For an answer that is no success and holds no receipt.
SendResult judgeFailure(const Response& response, const std::string& url);

}  // namespace marktbote::http
