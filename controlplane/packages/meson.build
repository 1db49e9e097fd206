h248_sources += files(
  'packages.c',
  'adid.c', 'al.c', 'an.c', 'cg.c', 'chp.c', 'dd.c', 'dg.c', 'ds.c', 'ecnrous.c', 'eroas.c',
  'g.c', 'gm.c', 'hangterm.c', 'ipdc.c', 'ipnapt.c', 'ipra.c', 'it.c', 'lstat.c', 'mgastuns.c',
  'mgbalg.c', 'mgcinfo.c', 'nt.c', 'ocp.c', 'ostuncc.c', 'pacs.c', 'root.c', 'rtcph.c', 'rtp.c',
  'tcpbcc.c', 'tdmc.c', 'threegint.c', 'threegup.c', 'tman.c', 'tmanr.c', 'tonedet.c',
  'tonegen.c', 'bcg.c', 'srvtn.c', 'xcg.c',
)
