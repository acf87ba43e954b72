#include "connectors/s3/reply.h"

#include <algorithm>

#include "base/text.h"
#include "base/xml_events.h"

namespace marktbote::s3 {
namespace {

class ReplyListener final : public XmlListener {
public:
    explicit ReplyListener(Reply& reply) : reply_(reply) {}

    void onStart(std::string_view /*space*/, std::string_view name, const std::vector<Attribute>& /*all*/) override {
        ++depth_;
        if (depth_ == 1) {
            reply_.root = name;
        } else if (depth_ == 2) {
            reply_.items.push_back({.name = std::string(name)});
        } else if (depth_ == 3) {
            field_ = name;
        }
    }

    void onEnd(std::string_view /*name*/) override { --depth_; }

    void onText(std::string_view piece) override {
        if (depth_ == 2) {
            reply_.items.back().text += piece;
        } else if (depth_ == 3) {
            reply_.items.back().fields[field_] += piece;
        }
    }

private:
    Reply& reply_;
    int depth_ = 0;
    std::string field_;
};

}  // namespace

Reply Reply::read(const Bytes& body) {
    // A list has up to 1,000 names of up to 1,024 bytes.
    constexpr std::size_t longest = 8'000'000;
    Reply reply;
    ReplyListener listener(reply);
    // Amazon sends white space while it is at work, also before the XML declaration.
    return readXmlEvents(trim(body.head(longest)), listener) ? Reply{} : reply;
}

std::string Reply::text(std::string_view name) const {
    const auto found = std::ranges::find(items, name, &Item::name);
    return found == items.end() ? "" : found->text;
}

}  // namespace marktbote::s3
