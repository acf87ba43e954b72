#include "base/phrase.h"

#include "base/phrase_node.h"
#include "base/text.h"

namespace marktbote {

Phrase::Phrase(Node node) : node_(std::make_shared<const Node>(std::move(node))) {}

bool Phrase::operator==(const Phrase& other) const {
    std::vector<std::pair<const Node*, const Node*>> toCompare{{node(), other.node()}};
    while (!toCompare.empty()) {
        const auto [left, right] = toCompare.back();
        toCompare.pop_back();
        if (left == right) {
            continue;
        }
        if (left == nullptr || right == nullptr || left->kind != right->kind || left->text != right->text ||
            !std::ranges::equal(left->parts, right->parts, {}, &Parameter::name, &Parameter::name)) {
            return false;
        }
        for (std::size_t index = 0; index < left->parts.size(); ++index) {
            toCompare.emplace_back(left->parts[index].value.node(), right->parts[index].value.node());
        }
    }
    return true;
}

Parameter::Parameter(std::string_view placeholder, Time time)
    : Parameter(placeholder, Phrase({Phrase::Node::Kind::Time, formatTime(time)})) {}

Phrase verbatim(std::string_view text) {
    // It may be a stranger's bytes, and neither JSON nor the ledger takes those.
    return text.empty() ? Phrase() : Phrase({Phrase::Node::Kind::Verbatim, toUtf8(text)});
}

Phrase say(std::string_view key, std::vector<Parameter> parameters) {
    return Phrase({Phrase::Node::Kind::Entry, std::string(key), std::move(parameters)});
}

Phrase sayDay(std::chrono::sys_days day) {
    return Phrase({Phrase::Node::Kind::Day, formatTime(day)});
}

Phrase saySize(std::uint64_t bytes) {
    return Phrase({Phrase::Node::Kind::Size, describeSize(bytes)});
}

Phrase saySome(const std::vector<std::string>& names) {
    constexpr std::ptrdiff_t shown = 5;
    if (std::ssize(names) <= shown) {
        return verbatim(join(names, ", "));
    }
    return say("base.and-more",
               {{"names", join({names.begin(), names.begin() + shown}, ", ")}, {"count", std::ssize(names) - shown}});
}

Phrase sayAll(const Phrases& phrases, std::string_view separator) {
    std::vector<Parameter> items;
    for (const Phrase& phrase : phrases) {
        if (!phrase.empty()) {
            items.emplace_back("", phrase);
        }
    }
    if (items.size() < 2) {
        return items.empty() ? Phrase() : items.front().value;
    }
    return Phrase({Phrase::Node::Kind::List, std::string(separator), std::move(items)});
}

Phrase sayOneAfterAnother(const Phrases& faults) {
    Phrases pieces;
    for (const Phrase& fault : faults) {
        pieces.push_back(pieces.empty() ? fault : say("base.also", {{"fault", fault}}));
    }
    return sayAll(pieces, ". ");
}

Phrase withRemedy(const Phrase& problem, const Phrase& advice) {
    if (advice.empty()) {
        return problem;
    }
    return sayAll({problem, Phrase({Phrase::Node::Kind::Advice, "", {{"", advice}}})});
}

Phrase inOnePiece(const Phrase& phrase) {
    return phrase.empty() ? phrase : Phrase({Phrase::Node::Kind::OnePiece, "", {{"", phrase}}});
}

Phrase onlyRemedy(const Phrase& phrase) {
    const bool hasRemedy = !phrase.remedy(Language::English).empty();
    return hasRemedy ? Phrase({Phrase::Node::Kind::RemedyOnly, "", {{"", phrase}}}) : Phrase();
}

Phrase withoutRemedy(const Phrase& phrase) {
    return phrase.empty() ? phrase : Phrase({Phrase::Node::Kind::DetailOnly, "", {{"", phrase}}});
}

}  // namespace marktbote
