#include "db/text_filter.h"

#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

bool filterMayHold(const db::TextFilter& filter, std::int64_t block, std::string_view text) {
    std::string slices;
    for (const std::int64_t slice : db::TextFilter::slicesFor(text)) {
        slices += filter.bits().substr(static_cast<std::size_t>(slice) * db::TextFilter::sliceSize,
                                       db::TextFilter::sliceSize);
    }
    return db::TextFilter::isInAll(slices, block);
}

TEST(TextFilter, EveryPartOfATextLeadsToItsBlockAndToNoEmptyOne) {
    const std::string text = "mscons_tl_9900123400007_zählerstände_20270115_a1b2c3d4e5.txt";
    db::TextFilter filter;
    filter.add(77, text);
    for (std::size_t start = 0; start < text.size(); ++start) {
        for (std::size_t length = 1; start + length <= text.size(); ++length) {
            ASSERT_TRUE(filterMayHold(filter, 77, text.substr(start, length)));
            ASSERT_FALSE(filterMayHold(filter, 76, text.substr(start, length)));
        }
    }
    EXPECT_FALSE(filterMayHold(filter, 77, "utilmd"));
}

}  // namespace
}  // namespace marktbote::test
