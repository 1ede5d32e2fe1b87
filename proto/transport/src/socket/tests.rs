use std::io::ErrorKind;

use super::*;

#[test]
fn messages_come_out_whole_wherever_the_reads_end() {
    let messages = [0, 1, 5000, 0, 2044, 3].map(|length| vec![length as u8; length]);
    let mut stream = Vec::new();
    messages.iter().for_each(|message| append_bytes(message, &mut stream));
    for read_size in [1, 3, 2048, stream.len()] {
        let (mut buffer, mut taken) = (ReadBuffer::default(), Vec::new());
        for mut piece in stream.chunks(read_size) {
            while !piece.is_empty() {
                buffer.fill(&mut piece).unwrap();
                while let Some(message) = buffer.take().unwrap() {
                    taken.push(message.to_vec());
                }
            }
        }
        assert_eq!(taken, messages);
        assert_eq!(buffer.fill(&[][..]).unwrap_err().kind(), ErrorKind::UnexpectedEof);
    }
}

#[test]
fn a_length_beyond_the_limit_is_refused_before_its_bytes_come() {
    let mut buffer = ReadBuffer::default();
    buffer.fill(&b"GET / HTTP/1.1"[..]).unwrap();
    assert_eq!(buffer.take().unwrap_err().kind(), ErrorKind::InvalidData);
}
