// One call of the admin API, as its handlers see it, and the forms of their answers.
#pragma once

#include <map>

#include "base/json.h"
#include "connectors/http/message.h"
#include "db/token_store.h"
#include "market/identifiers.h"

namespace marktbote::admin {

/// Ends a call with a problem document (RFC 9457).
class ApiError : public http::StatusError {
public:
    ApiError(int status, std::string code, const std::string& detail)
        : StatusError(status, detail), code_(std::move(code)) {}

    const std::string& code() const { return code_; }

private:
    std::string code_;
};

struct Page {
    unsigned limit = 100;
    std::optional<std::string> cursor;
};

/// A wrong value in the path or the query ends the call with 400.
class Call {
public:
    /// A query parameter that is not among those known is refused: a misspelt filter must not show everything.
    Call(const http::Request& request, const db::Token& caller, std::vector<std::string> pathValues,
         const std::vector<std::string>& knownParameters);

    const http::Request& request() const { return request_; }
    const db::Token& caller() const { return caller_; }
    /// False for a backend's token that is not for this identity.
    bool mayActFor(const std::string& identity) const;

    /// For the audit log, where the path alone does not say what has changed. Never a secret.
    void noteChange(std::string change) const { changes_.push_back(std::move(change)); }
    const std::vector<std::string>& changes() const { return changes_; }

    /// What stood for the pattern's placeholders, from the left.
    const std::string& pathValue(std::size_t index) const { return pathValues_.at(index); }
    MpId pathMpId() const;

    /// An empty value counts as absent.
    std::optional<std::string> text(const std::string& name) const;
    std::optional<MpId> mpId(const std::string& name) const;
    std::optional<Time> time(const std::string& name) const;
    bool flag(const std::string& name) const;
    Page page() const;
    /// For lists in the order of the ledger.
    std::optional<std::int64_t> positionCursor() const;

    template <typename Enum>
    std::optional<Enum> choice(const std::string& name) const {
        const auto word = text(name);
        return word ? std::optional(orBadRequest([&] { return requireName<Enum>(*word, name); })) : std::nullopt;
    }

    /// For certificates and keys.
    std::string smallBody() const;
    Json jsonBody() const;

    template <typename Read>
    static auto orBadRequest(const Read& read) {
        try {
            return read();
        } catch (const BadInput& failure) {
            throw ApiError(400, "bad-request", failure.what());
        }
    }

private:
    const http::Request& request_;
    const db::Token& caller_;
    mutable std::vector<std::string> changes_;
    std::vector<std::string> pathValues_;
    std::map<std::string, std::string> query_;
};

/// Null for an empty text.
Json orNull(const std::string& text);
Json orNull(const std::optional<Time>& time);

http::Response jsonResponse(int status, const Json& document);
http::Response noContent();
http::Response fileResponse(Bytes content, const std::string& name,
                            const std::string& type = "application/octet-stream");
http::Response listResponse(Json items, const std::optional<std::string>& next);
Json problemDocument(int status, std::string_view code, std::string_view detail);
http::Response problemResponse(const Json& problem);

/// One page of things that are in memory, in the order of their keys. The last key is the cursor.
using LazyItems = std::map<std::string, std::function<Json()>>;
http::Response pageResponse(const LazyItems& items, const Page& page);

}  // namespace marktbote::admin
