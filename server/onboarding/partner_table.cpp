#include <nlohmann/json.hpp>

#include "base/csv.h"
#include "base/text.h"
#include "base/zip.h"
#include "market/documents.h"
#include "server/onboarding/partner_list.h"
#include "server/onboarding/table_columns.h"

namespace marktbote {
namespace {

struct Heading {
    char separator;
    /// Where the row of headings starts in the text, and how many lines come before it.
    std::size_t offset;
    std::size_t line;
};

/// A title or Excel's "sep=" may stand above the row of headings.
std::optional<Heading> findHeading(std::string_view text) {
    constexpr std::size_t mostAbove = 20;
    std::size_t offset = 0;
    for (std::size_t line = 0; line < mostAbove && offset < text.size(); ++line) {
        const std::size_t end = std::min(text.size(), text.find_first_of("\r\n", offset));
        for (const char separator : {';', ',', '\t', '|'}) {
            std::set<std::string_view> keys;
            for (const std::string& cell : split(text.substr(offset, end - offset), separator)) {
                keys.insert(findColumn(cell) ? findColumn(cell)->key : "");
            }
            keys.erase("");
            if (keys.contains("mpId") && keys.size() > 1) {
                return Heading{separator, offset, line};
            }
        }
        offset = end + (text.substr(end).starts_with("\r\n") ? 2 : 1);
    }
    return std::nullopt;
}

using Columns = std::vector<const TableColumn*>;

Columns readColumns(const CsvRow& headings, Import& import) {
    Columns columns;
    for (const std::string& heading : headings) {
        const TableColumn* column = findColumn(heading);
        if (column && std::ranges::count(columns, column) > 0) {
            throw BadInput(say("onboarding.column-twice", {{"column", column->key}}));
        }
        if (!column && !heading.empty()) {
            import.warn("", {{"unknown-column", say("onboarding.unknown-column", {{"heading", inQuotes(heading)}})}});
        }
        columns.push_back(column);
    }
    // The row was found by its separators alone, and may read otherwise with its quotation marks.
    if (std::ranges::count(columns, findColumn("mpId")) == 0) {
        throw BadInput(say("onboarding.heading-in-quotes"));
    }
    return columns;
}

/// What the rows of one partner say. A field is null where its cell is empty, and absent where there is no column.
struct Draft {
    Json fields = Json::object();
    Json routes = Json::array();
};

void readRow(CsvRow row, const Columns& columns, std::map<std::string, Draft>& drafts) {
    if (std::any_of(row.begin() + std::min(std::ssize(row), std::ssize(columns)), row.end(),
                    [](const std::string& cell) { return !cell.empty(); })) {
        throw BadInput(say("onboarding.too-many-cells"));
    }
    row.resize(columns.size());
    Json fields = Json::object();
    Json route = Json::object();
    for (std::size_t index = 0; index < columns.size(); ++index) {
        try {
            if (const TableColumn* column = columns[index]) {
                (column->isOfRoute ? route : fields)[std::string(column->key)] = column->read(row[index]);
            }
        } catch (const BadInput& failure) {
            throw BadInput(
                say("onboarding.in-column", {{"column", columns[index]->key}, {"reason", phraseOf(failure)}}));
        }
    }
    if (fields.at("mpId").is_null()) {
        throw BadInput(say("onboarding.row-without-mp-id"));
    }
    Draft& draft = drafts[fields.at("mpId")];
    for (const auto& field : fields.items()) {
        Json& earlier = draft.fields[field.key()];
        if (!earlier.is_null() && !field.value().is_null() && earlier != field.value()) {
            throw BadInput(say("onboarding.rows-differ", {{"column", field.key()}}));
        }
        earlier = earlier.is_null() ? field.value() : earlier;
    }
    if (std::ranges::any_of(route, [](const Json& value) { return !value.is_null() && value != false; })) {
        draft.routes.push_back(route);
    }
}

/// The stored route that a row is about, for the fields that the table has no column for.
Json storedRouteFor(const Json& row, const Json& stored) {
    Json best = Json::object();
    for (const Json& route : stored) {
        const auto agrees = [&](const char* key) {
            return !row.contains(key) || row.at(key) == route.value(key, Json());
        };
        if (agrees("domain") && agrees("channel") && agrees("identity") && (best.empty() || agrees("address"))) {
            best = route;
        }
    }
    return best;
}

Partner toPartner(const MpId& id, const Draft& draft, bool hasRoutes, const Snapshot& snapshot) {
    const Partner* known = snapshot.partner(id.text());
    Json document = known ? toJson(*known) : Json{{"routes", Json::array()}};
    document.update(draft.fields);
    if (document.value("policy", Json()) != "compatible") {
        document.erase("algorithms");
        document.erase("legacyKey");
    }
    if (hasRoutes) {
        Json routes = Json::array();
        for (const Json& row : draft.routes) {
            routes.push_back(storedRouteFor(row, document.at("routes")));
            routes.back().update(row);
        }
        document["routes"] = routes;
    }
    return readPartner(id, document);
}

}  // namespace

std::string writePartnerTable(const Snapshot& snapshot) {
    std::vector<CsvRow> rows(1);
    for (const TableColumn& column : tableColumns()) {
        rows.front().emplace_back(column.key);
    }
    for (const auto& entry : snapshot.partners()) {
        const Json partner = toJson(entry.second);
        for (const Json& route : entry.second.routes.empty() ? Json::array({Json::object()}) : partner.at("routes")) {
            CsvRow& row = rows.emplace_back();
            for (const TableColumn& column : tableColumns()) {
                row.push_back(column.write(column.isOfRoute ? route : partner));
            }
        }
    }
    return writeCsv(rows);
}

Import planPartnerTable(std::string_view file, const Snapshot& snapshot) {
    std::string text = replaceAll(composeUmlauts(decodeWindowsText(file)), "\u00A0", " ");
    // DOS ends a text file with this character.
    text.resize(std::min(text.size(), text.find('\x1A')));
    const auto heading = findHeading(text);
    if (!heading) {
        throw BadInput(say("onboarding.no-headings"));
    }
    const std::string_view table = std::string_view(text).substr(heading->offset);
    const std::vector<CsvRow> rows = readCsv(table, heading->separator);
    Import import;
    const Columns columns = readColumns(rows.front(), import);
    std::map<std::string, Draft> drafts;
    for (std::size_t index = 1; index < rows.size(); ++index) {
        try {
            if (!join(rows[index], "").empty()) {
                readRow(rows[index], columns, drafts);
            }
        } catch (const BadInput& failure) {
            import.refuse("", {{"invalid", say("onboarding.in-row",
                                               {{"row", heading->line + index + 1}, {"reason", phraseOf(failure)}})}});
        }
    }
    const bool hasRoutes =
        std::ranges::any_of(columns, [](const TableColumn* column) { return column && column->isOfRoute; });
    for (const auto& [id, draft] : drafts) {
        try {
            import.partners.push_back(toPartner(MpId::require(id, "mpId"), draft, hasRoutes, snapshot));
        } catch (const BadInput& failure) {
            import.refuse(id, {{"invalid", failure.phrase()}});
        }
    }
    return import;
}

ImportFormat recogniseImport(std::string_view file) {
    constexpr std::size_t enough = 16'000;
    if (isZip(file) && file.find("xl/workbook") != std::string_view::npos) {
        throw BadInput(say("onboarding.workbook"));
    }
    const std::string start = decodeTextFile(file.substr(0, enough));
    if ((trim(start).starts_with('{') && !start.starts_with("{\\rtf")) || trim(start).starts_with('[')) {
        return ImportFormat::Json;
    }
    return !isZip(file) && findHeading(start) ? ImportFormat::Table : ImportFormat::Steckbrief;
}

}  // namespace marktbote
