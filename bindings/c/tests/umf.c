#include "board.h"
#include "check.h"

// The paper's Figure 3.
static const char figure_3[] =
    "#WIFI#101#2387#00019#12:30:15:567 30/03/08#12:30:16:787 30/03/08#54@00.3375\"N#002@47.0954\"W#online";
static const int64_t taken_ms = 1206880215567;
static const uint8_t key[32] = {7, 8, 9};

static RnUmfDevice plain, keyed;
static RnUmfReport report;
static RnUmfLine line;
static RnUmfFrame frame;

static void read_back(RnUmfFrameKind kind) {
    CHECK(strlen(line.text) == line.len);
    note(line.text, line.len);
    OK(rn_umf_frame_decode(line.text, line.len, &frame, NULL));
    CHECK(frame.kind == kind && strcmp(frame.node, "sixteen-letters!") == 0);
    OK(rn_umf_frame_verify(line.text, line.len, &keyed));
    RETURNS(UNAUTHENTICATED, rn_umf_frame_verify(line.text, line.len, &plain));
    RETURNS(UNAUTHENTICATED, rn_umf_frame_verify(line.text, line.len - 1, &keyed));
}

static void reads_and_writes_the_papers_message(void) {
    OK(rn_umf_frame_decode(figure_3, strlen(figure_3), &frame, NULL));
    CHECK(frame.kind == RN_UMF_FRAME_KIND_MESSAGE && frame.bearer == RN_UMF_BEARER_WIFI && frame.code == 2387);
    CHECK(strcmp(frame.node, "101") == 0 && says(frame.message.extension, "online") && !frame.message.wants_ack);
    CHECK(frame.message.report.time_unix_ms == taken_ms && frame.message.report.position.lat_units == 32403375);

    report = (RnUmfReport){.time_unix_ms = taken_ms, .seq = 19};
    OK(rn_umf_position_from_degrees(54.005625, -2.7849233, &report.position));
    OK(rn_umf_message_encode(&plain, RN_UMF_BEARER_WIFI, &report, frame.sent_unix_ms, &line));
    CHECK(strcmp(line.text, figure_3) == 0);
}

static void carries_a_whole_report(void) {
    const uint16_t interval_s = 30;
    RnUmfReport full = report;
    full.offline = full.has_boot = full.has_coverage = full.has_altitude = true;
    full.boot = 3, full.coverage = 1 << RN_UMF_BEARER_SMS, full.altitude_m = -12, full.accuracy_m = 8, full.hdop_tenths = 14;
    OK(rn_umf_message_encode_extended(&keyed, RN_UMF_BEARER_GPRS, &full, taken_ms, &interval_s, &line));
    read_back(RN_UMF_FRAME_KIND_MESSAGE);
    const RnUmfReport *read = &frame.message.report;
    CHECK(frame.bearer == RN_UMF_BEARER_GPRS && frame.message.wants_ack && frame.message.interval_s == 30);
    CHECK(read->offline && read->has_boot && read->boot == 3 && read->has_coverage && read->coverage == full.coverage);
    CHECK(read->has_altitude && read->altitude_m == -12 && read->accuracy_m == 8 && read->hdop_tenths == 14);
}

static void packs_a_backlog(void) {
    static RnUmfReport backlog[60], read[RN_UMF_MAX_BATCH_FIXES];
    size_t taken, count;
    for (int at = 0; at < 60; at++) {
        backlog[at] = report;
        backlog[at].seq += (uint32_t)at, backlog[at].time_unix_ms += 10000 * at, backlog[at].position.lat_units += 70 * at;
    }
    RETURNS(INVALID, rn_umf_batch_encode(&keyed, backlog, 0, taken_ms, &taken, &line));
    OK(rn_umf_batch_encode(&keyed, backlog, 2, taken_ms, &taken, &line));
    CHECK(taken == 2);
    OK(rn_umf_batch_encode(&keyed, backlog, COUNT(backlog), taken_ms, &taken, &line));
    read_back(RN_UMF_FRAME_KIND_BATCH);
    RETURNS(SHORT, rn_umf_batch_reports(line.text, line.len, read, taken - 1, &count));
    OK(rn_umf_batch_reports(line.text, line.len, read, COUNT(read), &count));
    CHECK(count == taken && taken >= 20);
    for (size_t at = 0; at < count; at++) {
        CHECK(read[at].seq == backlog[at].seq && read[at].time_unix_ms == backlog[at].time_unix_ms);
        CHECK(read[at].position.lat_units == backlog[at].position.lat_units);
    }
}

static void calls_for_help(void) {
    RnUmfStatus sos = {.time_unix_ms = taken_ms, .waited_s = 4, .boot = 2, .sos = true, .gps = RN_UMF_GPS_STATE_SEARCHING,
                       .has_battery_percent = true, .battery_percent = 40, .has_report = true, .report = report};
    OK(rn_umf_status_encode(&keyed, RN_UMF_BEARER_SMS, &sos, &line));
    read_back(RN_UMF_FRAME_KIND_STATUS);
    CHECK(frame.status.sos && frame.status.gps == sos.gps && frame.status.battery_percent == 40 && frame.status.boot == 2);
    CHECK(frame.status.has_report && frame.status.report.position.lon_units == report.position.lon_units);
    CHECK(!frame.status.has_interval && frame.sent_unix_ms == taken_ms + 4000);
}

static void replies(void) {
    const RnUmfReply all[] = {
        {.kind = RN_UMF_REPLY_KIND_ACK, .seq = 19, .time_unix_ms = taken_ms},
        {.kind = RN_UMF_REPLY_KIND_SET_INTERVAL, .interval_s = 60, .time_unix_ms = taken_ms},
        {.kind = RN_UMF_REPLY_KIND_HEARD, .sos = true, .time_unix_ms = taken_ms},
        {.kind = RN_UMF_REPLY_KIND_AGAIN, .seq = 5, .count = 7, .time_unix_ms = taken_ms},
    };
    for (const RnUmfReply *sent = all, *read = &frame.reply; sent < all + COUNT(all); sent++) {
        OK(rn_umf_reply_encode(&keyed, sent, &line));
        read_back(RN_UMF_FRAME_KIND_REPLY);
        CHECK(read->kind == sent->kind && read->seq == sent->seq && read->count == sent->count && read->sos == sent->sos);
        CHECK(read->interval_s == sent->interval_s && read->time_unix_ms == taken_ms);
    }
    const RnUmfReply busy = {.kind = RN_UMF_REPLY_KIND_REFUSED, .refusal = RN_UMF_REFUSAL_BUSY};
    OK(rn_umf_reply_encode(&keyed, &busy, &line));
    OK(rn_umf_frame_decode(line.text, line.len, &frame, NULL));
    CHECK(frame.reply.kind == busy.kind && frame.reply.refusal == busy.refusal && frame.node[0] == 0);
}

static void splits_a_stream(void) {
    RnUmfSplitter splitter;
    RnText found, input = {"??\n", 3};
    uint64_t discarded;
    int frames = 0;
    OK(rn_umf_splitter_init(&splitter, sizeof splitter));
    RETURNS(NONE, rn_umf_splitter_next_frame(&splitter, &input, &found));
    for (size_t at = 0; at < 3 * strlen(figure_3); at++) {
        input = (RnText){&figure_3[at % strlen(figure_3)], 1};
        for (; rn_umf_splitter_next_frame(&splitter, &input, &found) == RN_STATUS_OK; frames++) CHECK(says(found, figure_3));
        CHECK(input.len == 0);
    }
    OK(rn_umf_splitter_pause(&splitter, &found));
    CHECK(frames == 2 && says(found, figure_3));
    RETURNS(NONE, rn_umf_splitter_finish(&splitter, &found));
    OK(rn_umf_splitter_discarded_bytes(&splitter, &discarded));
    CHECK(discarded == 2);
}

static void names_what_is_wrong(void) {
    RnText field;
    RnUmfDevice device;
    RETURNS(MALFORMED, rn_umf_frame_decode(figure_3, 70, &frame, &field));
    CHECK(says(field, "latitude"));
    RETURNS(NODE_ID, rn_umf_device_init(&device, sizeof device, "a#b", 1, NULL, 0));
    RETURNS(NULL, rn_umf_device_init(&device, sizeof device, NULL, 1, NULL, 0));
    RETURNS(CODE, rn_umf_device_init(&device, sizeof device, "a", 10000, NULL, 0));
    RETURNS(KEY_LENGTH, rn_umf_device_init(&device, sizeof device, "a", 1, key, 20));
    RETURNS(POSITION, rn_umf_position_from_degrees(91, 0, &report.position));
    RETURNS(TIME, rn_umf_message_encode(&plain, RN_UMF_BEARER_SMS, &report, 0, &line));
    RETURNS(INVALID, rn_umf_message_encode(&plain, 3, &report, taken_ms, &line));
    for (int round = 0; round < 2000; round++) {
        char damaged[sizeof figure_3];
        memcpy(damaged, figure_3, sizeof damaged);
        size_t at = board_random() % sizeof damaged;
        damaged[at] = (char)board_random();
        RnStatus status = rn_umf_frame_decode(damaged, sizeof damaged - 1, &frame, &field);
        CHECK(status == RN_STATUS_OK || status == RN_STATUS_MALFORMED);
        NOTE(status);
    }
}

int main(void) {
    OK(rn_umf_device_init(&plain, sizeof plain, "101", 2387, NULL, 0));
    OK(rn_umf_device_init(&keyed, sizeof keyed, "sixteen-letters!", 42, key, 16));
    reads_and_writes_the_papers_message();
    carries_a_whole_report();
    packs_a_backlog();
    calls_for_help();
    replies();
    splits_a_stream();
    names_what_is_wrong();
    OK(rn_umf_device_deinit(&keyed));
    return passed();
}
