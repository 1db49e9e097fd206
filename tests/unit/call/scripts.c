#include "tests/unit/call/scripts.h"

#define LOCAL(media) "L{v=0\nc=IN IP4 $\nm=" media "\n}"
#define REMOTE(media) "R{v=0\nc=IN IP4 198.18.0.2\nm=" media "\n}"
#define BOTH(formats) LOCAL("audio $ " formats) "," REMOTE("audio 4000 " formats)
#define ADD(control, formats) "A=${M{O{MO=SR" control "}," BOTH(formats) "}}"

#define PCMA "RTP/AVP 8"
#define PCMU_DTMF "RTP/AVP 0 101\na=rtpmap:101 telephone-event/8000\na=fmtp:101 0-15\na=ptime:40"
#define AMR "RTP/AVP 96\na=rtpmap:96 AMR/8000\na=fmtp:96 mode-set=0,2,7; octet-align=1"
#define AMR_WB "RTP/AVP 97\na=rtpmap:97 AMR-WB/16000/1\na=ecn-capable-rtp: leap\na=rtcp-xr:ecn-sum"
#define LOCAL6 "L{v=0\nc=IN IP6 $\nm=video $ RTP/AVPF 96\nb=AS:500\na=rtcp:$\n}"
#define REMOTE6 "R{v=0\nc=IN IP6 2001:db8:b::2\nm=video 4000 RTP/AVPF 96\na=rtcp:4003\n}"

/* clang-format off */
const struct call_script call_scripts[] = {
    {"threegIx", {
        "C=${" ADD("", PCMA) ",A=ip/1/core/${M{" LOCAL("audio $ " PCMA) "}}}",
        "C=1{MF=ip/1/core/2{M{O{MO=SR}," REMOTE("audio 4002 " PCMA) "}}}",
        "C=1{AV=*{AT{M,E}},S=ip/1/access/1}"}},
    {"threegIx", {
        "C=${PR=12,EG,A=ip/$/$/${M{ST=1{O{MO=SR,rtcph/rsb=ON,ipdc/realm=core,ds/dscp=2E,"
        "gm/saf=ON,gm/sam=\"[2001:db8:b::]/64\",gm/spf=ON,gm/spr=4000,tman/pol=ON,"
        "tman/sdr=8000,tman/mbs=2000,tman/pdr=9000,tman/dvt=10}," LOCAL6 "," REMOTE6 "},"
        "ST=2{O{ipdc/realm=core}," LOCAL("audio $ " PCMA) "}},"
        "E=1{hangterm/thb{timerx=10},g/cause,adid/ipstop{dt=5,dir=IN,ST=1}}}}",
        "C=1{A=${M{ST=1{O{MO=RC,RV=ON}," LOCAL6 "}}}}",
        "C=*{W-AV=ip/*{AT{M{TS{SI}}}}}"}},
    {"threegIx", {
        "C=${" ADD("", PCMA) "," ADD("", PCMA) "}",
        "C=1{TP{ip/1/access/1,$,IS}," ADD("", PCMA) "}",
        "C=1{TP{*,ip/1/access/2,BW}}",
        "C=-{AV=ROOT{AT{}}},C=1{O-MF=*{SG}}"}},
    {"threegIx", {
        "C=${A=${M{O{MO=SR}," LOCAL("message $ TCP/MSRP *\na=setup:active") "}}}",
        "C=${A=ip/1/core/${M{" LOCAL("image $ udptl t38") "}}}",
        "C=*{W-S=ip/1/core/*}",
        "C=*{S=ip/*}"}},
    {"threegIx", {
        "C=${" ADD("", AMR) "," ADD("", PCMU_DTMF) "}",
        "C=1{MF=ip/1/access/1{M{O{rtcph/rsb=ON,ecnrous/ecnen=ON,ecnrous/initmethod=leap},"
        BOTH(AMR_WB) "},AT{M}}}"}},
    {"threegIq", {
        "C=${A=${M{O{MO=SR,rtcph/rsb=ON,mgastuns/astuns=ON},L{c=IN IP4 $\nm=audio $ RTP/SAVP 8\n"
        "a=crypto:1 AEAD_AES_128_GCM inline:$|2^20|1:4\na=rtcp-mux\na=ice-ufrag:$\na=ice-pwd:$\n"
        "a=candidate:$ $ $ $ $ $ typ host\na=tcap:1 RTP/AVPF TCP\na=acap:1 x\na=pcfg:1 t=1|2 a=1}},"
        "E=1{ostuncc/ccr,ostuncc/nprc{ST=1}},SG{ipnapt/latch{napt=LATCH}}}," ADD("", PCMA) "}",
        "C=1{MF=ip/1/access/1{M{R{c=IN IP4 198.18.0.2\nm=audio 4000 RTP/SAVP 8\n"
        "a=crypto:1 AES_CM_128_HMAC_SHA1_32 inline:0123456789012345678901234567890123456789\n"
        "a=ice-ufrag:peer\na=ice-pwd:0123456789012345678901\n"
        "a=candidate:1 1 UDP 9 198.18.0.2 4000 typ host}},SG{ostuncc/scc{cntrl=controlled}}}}",
        "C=1{AV=*{AT{M,E}}}",
        "C=${A=${M{O{mgbalg/ptbalg=ON},L{c=IN IP4 $\nm=message $ TCP/MSRP *\n"
        "a=path:msrp://$:$/$;tcp}}}}"}},
    {"threegbicsn", {
        "C=${" ADD("", AMR) "," ADD("", PCMU_DTMF) "}",
        "C=1{MF=Ephemeral_2{E=2{dd/std{tl=[d9]},dd/d1{KA},g/sc},"
        "SG{SL=1{dg/d1{DR=20,NC={TO}},bcg/bdt{btd=EXT}}}}}",
        "C=${" ADD("", PCMA) ",MV=Ephemeral_1}",
        "C=2{TP{Ephemeral_1,Ephemeral_3,OW}}"}},
    {"threegimscsiw", {"C=${" ADD("", PCMA) "," ADD("", AMR) "}", "C=1{S=*}"}},
    {"MRF", {
        "C=${A=${M{O{MO=SR}," BOTH(PCMU_DTMF) "},E=1{dd/*},SG{cg/dt{SY=OO,KA}}}}",
        "C=1{CA{TP,PR},AV=*{AT{SA,SG}}}",
        "C=1{S=*{AT{SA}}}"}},
    {0},
};
/* clang-format on */
