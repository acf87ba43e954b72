// What the channels of RzÜ 1.x share: each sends the S/MIME container, packed and framed in its own way.
#pragma once

#include "connectors/connector.h"

namespace marktbote {

class ContainerConnector : public Connector {
public:
    explicit ContainerConnector(const SpoolSpace& space) : space_(space) {}

    Parcel seal(const Shipment& shipment, const Bytes& file, const Sealing& sealing) const final {
        Sealed sealed = sealUnderWaiver({shipment.filename, file}, packaging(shipment.route), sealing.keys,
                                        sealing.waiver, sealing.now, space_);
        return {frame(shipment, std::move(sealed.entity), sealing.now), std::move(sealed.signedContent)};
    }

    virtual Packaging packaging(const Route& route) const = 0;
    virtual Framed frame(const Shipment& shipment, mime::Entity container, Time now) const = 0;

protected:
    const SpoolSpace& space() const { return space_; }

private:
    const SpoolSpace& space_;
};

}  // namespace marktbote
