use super::*;

const HEADER: &str = "src,dst,start_s,stop_s,packets_per_s,bytes";
const CONNECTED: &str = "set udp_(0) [new Agent/UDP]
    $ns_ attach-agent $node_(1) $udp_(0)
    set null_(0) [new Agent/Null]
    $ns_ attach-agent $node_(2) $null_(0)
    set cbr_(0) [new Application/Traffic/CBR]
    $cbr_(0) attach-agent $udp_(0)
    $ns_ connect $udp_(0) $null_(0)
    $ns_ at 1.5 \"$cbr_(0) start\"\n";

#[track_caller]
fn flows(text: &str) -> Vec<FlowRow> {
    read_flows("flows", text.as_bytes()).unwrap().0
}

fn plain(line: usize) -> FlowRow {
    FlowRow {
        source: "1".to_owned(),
        destination: "2".to_owned(),
        start: Some(SimTime::from_secs_f64(1.5)),
        stop: Some(SimTime::from_secs_f64(120.0)),
        rate: Some(4.0),
        size: Some(1000),
        max_packets: None,
        arrivals: None,
        tcp: None,
        line,
    }
}

#[test]
fn every_spelling_of_a_table_means_the_same() {
    for text in [
        &format!("{HEADER}\n1,2,1.5,120,4,1000"),
        "Size (kB);Destination;Source;Start Time;End (min);Rate (pkt/s)\n1;2;1;1,5;2;4\n",
        "from,to,start_ms,stop,interval,bytes\n1,2,1500,2 min,250ms,1000 B\n",
        "SRC\tDST\tSTART_S\tSTOP_S\tRATE_kbps\tBYTES\n1\t2\t1.5\t120\t32\t1000.0\n",
        "src,dst,start,stop,pps,size\n,,[ms],min,1/s,kB\n1,2,1500,2,4,1\n",
        "src,dst,startS,stopS,bitrate,packetSize\n1,2,1.5,0:02:00,32 kbit/s,1e3\n",
    ] {
        let expected = vec![plain(text.lines().count())];
        assert_eq!(read_flows("flows", text.as_bytes()), Ok((expected, vec![])), "{text}");
    }
}

#[test]
fn a_table_may_leave_out_stops_and_add_caps_and_arrivals() {
    let text = format!("{HEADER},max_packets,arrivals,owner\n1,2,1.5,,4,1000,7,Poisson,Ada");
    let (flows, warnings) = read_flows("flows", text.as_bytes()).unwrap();
    let (max_packets, arrivals) = (Some(7), Some(Arrivals::Poisson));
    assert_eq!(flows, [FlowRow { stop: None, max_packets, arrivals, ..plain(2) }]);
    assert!(warnings[0].message.contains("`owner` is ignored"));
}

#[test]
fn cbrgen_sets_intervals_or_rates_as_ns2_does() {
    for (settings, rate, size) in [
        ("packetSize_ 512, interval_ 0.25", 4.0, 512),
        ("packet_size_ 1000, rate_ 0.064mb", 8.0, 1000),
        ("rate_ 2kB, packetSize_ 1000", 2.0, 1000),
        ("interval_ 500ms, packetSize_ 420", 1.0, 420),
        ("random_ null, packetSize_ 500, rate_ 0.02Mb", 5.0, 500),
        ("random_ false", 448_000.0 / 8.0 / 210.0, 210),
    ] {
        let lines: String = settings.split(", ").map(|s| format!("$cbr_(0) set {s}\n")).collect();
        let arrivals = Some(Arrivals::Constant);
        let (rate, size) = (Some(rate), Some(size));
        let expected = FlowRow { stop: None, rate, size, arrivals, ..plain(5) };
        assert_eq!(flows(&format!("{CONNECTED}{lines}")), [expected], "{settings}");
    }
}

#[test]
fn cbrgen_has_stops_restarts_caps_and_jitter() {
    let flows = flows(&format!(
        "{CONNECTED}$cbr_(0) set random_ 1; $cbr_(0) set maxpkts_ 50
         $ns_ at 30 \"$cbr_(0) start\"\n$ns_ at 20 \"$cbr_(0) stop\""
    ));
    let times: Vec<_> = flows.iter().map(|flow| (flow.start.unwrap(), flow.stop)).collect();
    let at = SimTime::from_secs_f64;
    assert_eq!(times, [(at(1.5), Some(at(20.0))), (at(30.0), None)]);
    assert_eq!((flows[0].max_packets, flows[0].arrivals), (Some(50), Some(Arrivals::Jittered)));
}

#[test]
fn the_old_cbr_agent_is_its_own_source() {
    let flows = flows(
        "Agent/CBR set packetSize_ 64
         set cbr [new Agent/CBR]; set null [new Agent/Null]
         $ns attach-agent $n1 $cbr; $ns attach-agent $n2 $null; $ns connect $cbr $null
         $ns at 3 \"$cbr start\"",
    );
    assert_eq!((&*flows[0].source, &*flows[0].destination, flows[0].size), ("1", "2", Some(64)));
    assert_eq!(flows[0].rate, Some(1.0 / 0.003_75));
}

#[test]
fn the_old_cbr_agent_keeps_its_interval_when_its_size_changes() {
    let flows = flows(
        "set cbr [$ns_ create-connection CBR $node_(1) Null $node_(2) 0]
         $cbr set interval_ 0.25; $cbr set packetSize_ 512
         $ns_ at 3 \"$cbr start\"",
    );
    assert_eq!((&*flows[0].source, &*flows[0].destination, flows[0].rate), ("1", "2", Some(4.0)));
}

#[test]
fn a_tcp_flow_as_cbrgen_writes_it_is_played() {
    let tcp = "set tcp_(0) [$ns_ create-connection  TCP $node_(1) TCPSink $node_(2) 0]
        $tcp_(0) set window_ 32
        $tcp_(0) set packetSize_ 512
        set ftp_(0) [$tcp_(0) attach-source FTP]
        $ns_ at 2.5 \"$ftp_(0) start\"";
    let (start, bulk) = (SimTime::from_secs_f64(2.5), Some(TcpRow { window: 32, transfer: None }));
    let expected = FlowRow {
        start: Some(start),
        stop: None,
        rate: None,
        size: Some(512),
        tcp: bulk,
        ..plain(4)
    };
    assert_eq!(read_flows("flows", tcp.as_bytes()), Ok((vec![expected], vec![])));
}

#[test]
fn an_ftp_source_may_be_given_an_amount() {
    for (command, transfer) in [
        ("$ftp set maxpkts_ 7; $ns at 1 \"$ftp start\"", 7000),
        ("$ns at 1 \"$ftp produce 3\"", 3000),
        ("$ns at 1 \"$ftp send 2500\"", 2500),
    ] {
        let flows = flows(&format!(
            "Agent/TCP set window_ 8
             set tcp [new Agent/TCP/Newreno]; set sink [new Agent/TCPSink]
             $ns attach-agent $n1 $tcp; $ns attach-agent $n2 $sink; $ns connect $tcp $sink
             set ftp [new Application/FTP]; $ftp attach-agent $tcp
             {command}"
        ));
        let tcp = Some(TcpRow { window: 8, transfer: Some(transfer) });
        assert_eq!((flows.len(), flows[0].size, flows[0].tcp), (1, Some(1000), tcp), "{command}");
    }
}

#[test]
fn a_count_that_may_have_a_mark_for_thousands_is_warned_of() {
    let (flows, warnings) =
        read_flows("flows", b"src;dst;start;pps;bytes\n0;1;1,5;4;1,000").unwrap();
    assert!(flows[0].size == Some(1) && warnings[0].message.contains("read as 1"), "{warnings:?}");
}

#[test]
fn an_ignored_column_is_named_beside_the_errors_that_it_causes() {
    let errors = read_flows("flows", b"src,dst,start,load,bytes\n0,1,0,32,512").unwrap_err();
    assert!(errors[0].message.contains("no rate") && errors[1].message.contains("`load`"));
}

#[test]
fn flows_that_are_left_out_are_reported_by_line() {
    let others = "set tcp [new Agent/TCP/Reno]
        $tcp set window_ 32
        set ftp [$tcp attach-source FTP]
        $ns_ at 5 \"$ftp start\"
        set burst [new Application/Traffic/Pareto]
        $ns_ at 5 \"$burst start\"
        set idle [new Application/Traffic/CBR]";
    let (flows, warnings) = read_flows("flows", format!("{CONNECTED}{others}").as_bytes()).unwrap();
    assert_eq!((flows.len(), warnings.len()), (1, 3));
    for (warning, (line, cause)) in
        warnings.iter().zip([(11, "TCP"), (13, "Pareto"), (15, "never")])
    {
        assert!(warning.line() == Some(line) && warning.message.contains(cause), "{warning}");
    }
    let errors = read_flows("flows", others.as_bytes()).unwrap_err();
    assert!(errors[0].message.contains("no flow") && errors[1].message.contains("TCP"));
}

#[test]
fn what_cannot_be_played_is_refused_with_its_line_and_cause() {
    let row = |cells: &str| format!("{HEADER}\n{cells}");
    let script = |line: &str| format!("{CONNECTED}{line}");
    for (text, line, cause) in [
        (row("1,2,0,9,0,512"), 2, "out of range"),
        (row("1,2,0,9,inf,512"), 2, "finite"),
        (row("1,2,0,9,,512"), 2, "no rate"),
        (row("1,2,-1,9,4,512"), 2, "negative"),
        (row("1,2,10,9,4,512"), 2, "before it starts"),
        (row("1,2,0,9,4,1.024"), 2, "1.024 bytes"),
        (row("1,2,0,9,4,\"1,200\""), 2, "ambiguous"),
        (row("1,2,5m,,4,512"), 2, "ambiguous"),
        (row("1,,0,9,4,512"), 2, "nothing under `dst`"),
        ("src,dst,start,rate,bytes\n1,2,0,4,512".to_owned(), 1, "`rate` is ambiguous"),
        ("src,dst,start,RATE_KBPS,bytes\n1,2,0,4,512".to_owned(), 1, "ambiguous unit"),
        ("src,dst,start,stpo,pps,bytes\n1,2,0,9,4,512".to_owned(), 1, "`stpo`"),
        ("src,dst,start,interval,bytes\n1,2,0,0,512".to_owned(), 2, "not above zero"),
        ("src,dst,start,interval,pps,bytes\n1,2,0,1,1,512".to_owned(), 2, "more than one"),
        (script("$cbr_(0) set interval_ 0"), 9, "not above zero"),
        (script("$cbr_(0) set interval_ [expr 1/$rate]"), 9, "not a number"),
        (script("$ns_ at 9 \"$cbr_(0) set rate_ 1Mb\""), 9, "cannot change"),
        (CONNECTED.replace("$ns_ connect", "#"), 5, "does not lead"),
    ] {
        let errors = read_flows("flows", text.as_bytes()).expect_err(&text);
        assert!(errors[0].message.contains(cause), "{text}: {errors:?}");
        assert_eq!(errors[0].line(), Some(line), "{text}");
    }
}

#[test]
fn a_table_may_give_only_the_ends() {
    let ends = FlowRow { start: None, stop: None, rate: None, size: None, ..plain(2) };
    assert_eq!(flows("src,dst\n1,2"), [ends]);
}

#[test]
fn a_timed_line_about_a_node_is_skipped_and_set_up_lines_hide_nothing() {
    let set_up = "set val(x) 1\n".repeat(50);
    let text = format!("{set_up}{CONNECTED}$ns at 0 \"$n2 set label_ relay\"");
    let (flows, warnings) = read_flows("flows", text.as_bytes()).unwrap();
    let lines: Vec<_> = warnings.iter().map(Diagnostic::line).collect();
    assert_eq!((flows.len(), lines), (1, vec![Some(59), Some(1)]));
    assert!(warnings[1].message.contains("50 commands"));
}
