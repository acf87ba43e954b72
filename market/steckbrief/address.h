// A form's address field, into which people also write remarks, test systems and ports.
#pragma once

#include "market/channel.h"
#include "market/problem.h"
#include "market/steckbrief/values.h"

namespace marktbote {

/// With its scheme; empty if the field is. Throws BadInput unless there is exactly one.
std::string readFormAddress(const FormValue& value, Channel channel, Findings& warnings);

/// Puts the SFTP form's port into its address. Throws BadInput where the two disagree.
std::string withFormPort(const std::string& address, const std::string& portField, Findings& warnings);

}  // namespace marktbote
