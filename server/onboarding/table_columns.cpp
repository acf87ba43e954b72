#include "server/onboarding/table_columns.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/text.h"
#include "market/german_time.h"
#include "market/identifiers.h"

namespace marktbote {
namespace {

std::string normaliseHeading(std::string_view heading) {
    std::string letters = toLower(heading);
    std::erase_if(letters, [](char c) { return !isAlphanumeric(c); });
    return letters;
}

std::vector<std::string> piecesOf(std::string cell, std::string_view separators) {
    std::ranges::replace_if(cell, [&](char c) { return separators.find(c) != std::string_view::npos; }, '\n');
    std::vector<std::string> pieces = split(cell, '\n');
    std::erase(pieces, "");
    return pieces;
}

std::string readTableWord(const std::string& cell) {
    const std::map<std::string, std::string> german{{"e-mail", "email"},
                                                    {"markt", "market"},
                                                    {"marktprozesse", "market"},
                                                    {"fahrplan", "schedule"},
                                                    {"redispatch 2.0", "redispatch"}};
    return german.contains(toLower(cell)) ? german.at(toLower(cell)) : toLower(cell);
}

/// "Name <address> (market, redispatch)"
std::string writeContact(const Json& contact) {
    const std::string email = contact.at("email");
    const auto domains = contact.value("domains", std::vector<std::string>{});
    return (contact.contains("name") ? fmt::format("{} <{}>", contact.value("name", ""), email) : email) +
           (domains.empty() ? "" : fmt::format(" ({})", join(domains, ", ")));
}

Json readContactLine(std::string_view line) {
    Json contact = Json::object();
    if (const auto open = line.rfind('('); line.ends_with(')') && open != std::string_view::npos) {
        std::vector<std::string> domains = piecesOf(std::string(line.substr(open + 1, line.size() - open - 2)), ", ");
        std::ranges::transform(domains, domains.begin(), readTableWord);
        contact["domains"] = domains;
        line = trim(line.substr(0, open));
    }
    if (const auto open = line.rfind('<'); line.ends_with('>') && open != std::string_view::npos) {
        contact["name"] = trim(line.substr(0, open));
        if (line.find('@') < open && line.find_first_of(";,<") < open) {
            throw BadInput(say("onboarding.several-contacts", {{"line", inQuotes(line)}}));
        }
        line = line.substr(open + 1, line.size() - open - 2);
    }
    contact["email"] = line;
    return contact;
}

Json readContacts(const std::string& cell) {
    Json contacts = Json::array();
    for (const std::string& line : piecesOf(cell, "\r")) {
        // A name may have a comma, so in a line with names a comma separates contacts only after ">" or ")".
        const bool hasOnlyAddresses = line.find_first_of("<(") == std::string::npos;
        std::string parted = line;
        for (const std::string_view end : {">,", ">;", "),", ");"}) {
            parted = replaceAll(parted, end, std::string{end.front(), '\n'});
        }
        std::ranges::transform(piecesOf(parted, hasOnlyAddresses ? ";, " : ""), std::back_inserter(contacts),
                               readContactLine);
    }
    return contacts;
}

bool readFlag(const std::string& cell) {
    constexpr auto yes = words("yes", "ja", "true", "wahr", "x", "1", "j", "y");
    constexpr auto no = words("no", "nein", "false", "falsch", "0", "n");
    if (std::ranges::count(yes, toLower(cell)) + std::ranges::count(no, toLower(cell)) == 0) {
        throw BadInput(say("onboarding.not-a-flag", {{"cell", inQuotes(cell)}}));
    }
    return std::ranges::count(yes, toLower(cell)) > 0;
}

/// "01.04.2027" or "01.04.2027 06:00" in Germany, as Excel saves them, or RFC 3339. With `isLastDay`, a day without
/// a time means the end of that day.
Time readTableTime(const std::string& cell, bool isLastDay) {
    const std::vector<std::string> parts = piecesOf(cell, ". ");
    const bool isGerman = (parts.size() == 3 || parts.size() == 4) && parts[2].size() == 4 && parts[0].size() <= 2;
    const std::string clock = isGerman && parts.size() == 4 ? fmt::format("T{:0>5}Z", parts[3]) : "";
    const auto time =
        parseTime(isGerman ? fmt::format("{}-{:0>2}-{:0>2}{}", parts[2], parts[1], parts[0], clock) : cell);
    if (!time) {
        throw BadInput(say("onboarding.not-a-day", {{"cell", inQuotes(cell)}}));
    }
    if (cell.find(':') == std::string::npos) {
        return fromGermanWallClock(*time + std::chrono::days(isLastDay ? 1 : 0));
    }
    return isGerman ? fromGermanWallClock(*time) : *time;
}

/// In the shortest form that reads back as the same moment.
std::string writeTableTime(Time moment, bool isLastDay) {
    const auto inGerman = [](Time wallClock) {
        const std::string text = formatTime(wallClock);
        return fmt::format("{}.{}.{} {}", text.substr(8, 2), text.substr(5, 2), text.substr(0, 4), text.substr(11, 5));
    };
    const Time wallClock = toGermanWallClock(moment);
    for (const std::string& cell :
         {inGerman(wallClock - std::chrono::days(isLastDay ? 1 : 0)).substr(0, 10), inGerman(wallClock)}) {
        if (readTableTime(cell, isLastDay) == moment) {
            return cell;
        }
    }
    return formatTime(moment);
}

std::string readMpId(const std::string& cell) {
    if (toLower(cell).find("e+") != std::string::npos) {
        throw BadInput(say("onboarding.rounded-mp-id", {{"cell", inQuotes(cell)}}));
    }
    return MpId::require(cell, say("onboarding.cell-value")).text();
}

}  // namespace

const std::vector<TableColumn>& tableColumns() {
    using enum TableColumn::Kind;
    static const std::vector<TableColumn> columns{{"mpId", "Marktpartner-ID", false, Number},
                                                  {"name", "Unternehmensname", false, Text},
                                                  {"eics", "EIC", false, Words},
                                                  {"policy", "Richtlinie", false, Word},
                                                  {"contacts", "Kontakte", false, Contacts},
                                                  {"domain", "Bereich", true, Word},
                                                  {"channel", "Kanal", true, Word},
                                                  {"address", "Adresse", true, Text},
                                                  {"identity", "eigene MP-ID", true, Number},
                                                  {"validFrom", "gültig ab", true, Day},
                                                  {"validUntil", "gültig bis", true, Day},
                                                  {"compress", "komprimieren", true, Flag},
                                                  {"issuer", "Aussteller", true, Text},
                                                  {"subject", "Antragsteller", true, Text},
                                                  {"username", "Benutzername", true, Text},
                                                  {"hostKeys", "Server-Schlüssel", true, Keys},
                                                  {"clientUsername", "Client-Benutzername", true, Text},
                                                  {"clientKeys", "Client-Schlüssel", true, Keys},
                                                  {"sourceAddresses", "Quelladressen", true, Words}};
    return columns;
}

const TableColumn* findColumn(std::string_view heading) {
    const std::string normalised = normaliseHeading(heading);
    const auto found = std::ranges::find_if(tableColumns(), [&](const TableColumn& column) {
        return normaliseHeading(column.key) == normalised || normaliseHeading(column.german) == normalised;
    });
    return found == tableColumns().end() ? nullptr : &*found;
}

std::string TableColumn::write(const Json& document) const {
    const Json value = document.value(std::string(key), Json());
    if (kind == Kind::Flag) {
        return value == true ? "yes" : "";
    }
    if (kind == Kind::Day && !value.is_null()) {
        return writeTableTime(requireTime(value.get<std::string>(), key), key == "validUntil");
    }
    std::vector<std::string> pieces;
    for (const Json& each : value) {
        pieces.push_back(kind == Kind::Contacts ? writeContact(each) : each.get<std::string>());
    }
    return join(pieces, kind == Kind::Words ? " " : "\n");
}

Json TableColumn::read(const std::string& cell) const {
    if (cell.empty()) {
        return nullptr;
    }
    switch (kind) {
        case Kind::Word:
            return readTableWord(cell);
        case Kind::Number:
            return readMpId(cell);
        case Kind::Words:
            return piecesOf(cell, ";, \r");
        case Kind::Keys:
            return Json::array({cell});
        case Kind::Flag:
            return readFlag(cell);
        case Kind::Day:
            return formatTime(readTableTime(cell, key == "validUntil"));
        case Kind::Contacts:
            return readContacts(cell);
        default:
            // A line break in a cell is layout.
            return join(piecesOf(cell, "\r\t"), " ");
    }
}

}  // namespace marktbote
