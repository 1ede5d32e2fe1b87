
^
inputs/flows.csvJsrc,dst,start_s,stop_s,packets_per_s,bytes
0,3,1,9.5,4,512
3,1,1.5,8,2,64

Û
inputs/moves.ns2Æ$node_(0) set X_ 10
$node_(0) set Y_ 10
$node_(1) set X_ 200
$node_(1) set Y_ 10
$node_(2) set X_ 400
$node_(2) set Y_ 10
$node_(3) set X_ 600
$node_(3) set Y_ 10
$node_(4) set X_ 400
$node_(4) set Y_ 400
$ns_ at 0 "$node_(4) setdest 400 50 70"
$ns_ at 1 "$node_(0) setdest 20 30 2.5"
$ns_ at 2 "$node_(2) setdest 400 410 50"
