// An RnRadio on ns-3's IEEE 802.15.4 physical layer. The library brings its own medium access.
#pragma once

#include <ns3/lr-wpan-phy.h>
#include <ns3/packet.h>
#include <ns3/spectrum-channel.h>
#include <rescuenet.h>

#include <deque>
#include <functional>

class Radio {
  public:
    Radio(ns3::Ptr<ns3::SpectrumChannel> channel, ns3::Ptr<ns3::MobilityModel> mobility, double noiseFigureDb,
          std::function<void()> interrupt);
    Radio(const Radio&) = delete;
    RnRadio Callbacks();

  private:
    struct Frame {
        ns3::Ptr<const ns3::Packet> packet;
        double dbm;
    };
    // ns-3 gives a received frame no strength, so each is noted as the channel works it out.
    static void NoteLoss(ns3::Ptr<const ns3::SpectrumPhy> from, ns3::Ptr<const ns3::SpectrumPhy> to, double lossDb);
    static std::map<const ns3::SpectrumPhy*, Radio*> s_radios;

    int Transmit(const uint8_t* frame, size_t len, int8_t powerDbm);
    int Receive(uint8_t* frame, int8_t* rssiDbm);
    void OnState(ns3::Time, ns3::LrWpanPhyEnumeration, ns3::LrWpanPhyEnumeration state);
    void OnTurnedAround(ns3::LrWpanPhyEnumeration state);
    void OnSent(ns3::LrWpanPhyEnumeration);
    void OnFrame(uint32_t, ns3::Ptr<ns3::Packet> packet, uint8_t);

    ns3::Ptr<ns3::LrWpanPhy> m_phy;
    std::function<void()> m_interrupt;
    double m_busyDbm;
    bool m_isListening = false;
    bool m_isSending = false;
    Frame m_sending;
    std::deque<Frame> m_arriving;
    std::deque<Frame> m_received;
};
