//! Protobuf over gRPC, by way of plain byte slices.
//!
//! tonic's own codec has prost read and write its buffer types, which update their state at every
//! field. A step is thousands of small fields, so it is quicker to copy the message once.

use std::marker::PhantomData;

use prost::Message;
use prost::bytes::{Buf, BufMut};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

/// Sends `Out` and receives `In`.
pub struct SliceCodec<Out, In>(PhantomData<(Out, In)>);

impl<Out, In> Default for SliceCodec<Out, In> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Out: Message + 'static, In: Message + Default + 'static> Codec for SliceCodec<Out, In> {
    type Encode = Out;
    type Decode = In;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self::default()
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<Out: Message, In> Encoder for SliceCodec<Out, In> {
    type Item = Out;
    type Error = Status;

    fn encode(&mut self, message: Out, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        buffer.put_slice(&message.encode_to_vec());
        Ok(())
    }
}

impl<Out, In: Message + Default> Decoder for SliceCodec<Out, In> {
    type Item = In;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<In>, Status> {
        let bytes = buffer.copy_to_bytes(buffer.remaining());
        // gRPC gives a message that cannot be parsed the status INTERNAL.
        In::decode(&*bytes).map(Some).map_err(|error| Status::internal(error.to_string()))
    }
}
