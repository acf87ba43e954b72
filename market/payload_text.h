// The text of a payload, without what editors and export tools put around it.
#pragma once

#include <optional>

#include "base/bytes.h"
#include "base/xml_events.h"

namespace marktbote {

/// How much of a file is read for its header.
constexpr std::size_t payloadStartLength = std::size_t{256} * 1024;

/// Editors and export tools put byte-order marks and empty lines in front.
std::string_view withoutLeadIn(std::string_view text);

/// Export tools fill their last block with blanks or NUL, DOS ends a file with Ctrl-Z, and either may be of any length.
Bytes withoutPadding(Bytes plain);

/// For XML that is UTF-8 by now, so that the encoding which it declares no longer holds, if it ever did.
std::string_view withoutDeclaration(std::string_view text);

/// Reads a whole XML file in bounded memory. It may be in UTF-16, UTF-8 or an ISO 8859 code page, whatever it declares.
std::optional<XmlFault> readXmlPayload(const Bytes& plain, XmlListener& listener);

}  // namespace marktbote
