#include "tests/fuzz/call_scripts.h"

#define LOCAL4 "L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n}"
#define LOCAL6 "L{v=0\nc=IN IP6 $\nm=video $ RTP/AVPF 96\nb=AS:500\na=rtcp:$\n}"
#define REMOTE4 "R{v=0\nc=IN IP4 198.18.0.2\nm=audio 4000 RTP/AVP 8\n}"
#define REMOTE6 "R{v=0\nc=IN IP6 2001:db8:b::2\nm=video 4000 RTP/AVPF 96\na=rtcp:4003\n}"
#define SCRIPT(...) ((const char *const[]){__VA_ARGS__, NULL})

const char *const *const call_scripts[] = {
    SCRIPT("C=${A=${M{O{MO=SR}," LOCAL4 "," REMOTE4 "}},A=ip/1/core/${M{" LOCAL4 "}}}",
           "C=1{MF=ip/1/core/2{M{O{MO=SR},R{c=IN IP4 198.19.0.1\nm=audio 10000 RTP/AVP 8}}}}",
           "C=1{AV=*{AT{M,E}},S=ip/1/access/1}"),
    SCRIPT("C=${PR=12,EG,A=ip/$/$/${M{ST=1{O{MO=SR,rtcph/rsb=ON,ipdc/realm=core,ds/dscp=2E,"
           "gm/saf=ON,gm/sam=\"[2001:db8:b::]/64\",gm/spf=ON,gm/spr=4000,tman/pol=ON,"
           "tman/sdr=8000,tman/mbs=2000,tman/pdr=9000,tman/dvt=10}," LOCAL6 "," REMOTE6 "},"
           "ST=2{O{ipdc/realm=core}," LOCAL4 "}},"
           "E=1{hangterm/thb{timerx=10},g/cause,adid/ipstop{dt=5,dir=IN,ST=1}}}}",
           "C=1{A=${M{ST=1{O{MO=RC,RV=ON}," LOCAL6 "}}}}", "C=*{W-AV=ip/*{AT{M{TS{SI}}}}}"),
    SCRIPT("C=${A=${M{O{MO=SR}," LOCAL4 "," REMOTE4 "}},A=${M{O{MO=SR}," LOCAL4 "," REMOTE4 "}}}",
           "C=1{TP{ip/1/access/1,$,IS},A=${M{O{MO=SO}," LOCAL4 "," REMOTE4 "}}}",
           "C=1{TP{*,ip/1/access/2,BW}}", "C=-{AV=ROOT{AT{}}},C=1{O-MV=ip/1/access/3,MF=*{SG}}"),
    SCRIPT("C=${A=${M{O{MO=SR},L{c=IN IP4 $\nm=message $ TCP/MSRP *\na=setup:active}}}}",
           "C=${A=${M{L{c=IN IP4 198.18.0.1\nm=image 10007 udptl t38}}}}", "C=*{W-S=ip/1/core/*}",
           "C=*{S=ip/*}"),
    NULL,
};
