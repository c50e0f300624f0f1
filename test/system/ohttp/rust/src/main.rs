//! The crates `ohttp` and `bhttp`, behind the line protocol of test/interop/README.md.

use std::error::Error;
use std::hint::black_box;
use std::io::{stdin, Cursor};
use std::time::Instant;

use bhttp::{Message, Mode};
use futures::executor::block_on;
use futures::{AsyncReadExt, AsyncWriteExt};
use ohttp::hpke::{Aead, Kdf, Kem};
use ohttp::{ClientRequest, KeyConfig, Server, SymmetricSuite};

type Res<T> = Result<T, Box<dyn Error>>;

fn bytes(field: &str) -> Res<Vec<u8>> {
    Ok(hex::decode(field.trim().trim_start_matches('-'))?)
}

fn reply(result: &[u8]) {
    println!(
        "ok {}",
        if result.is_empty() {
            "-".into()
        } else {
            hex::encode(result)
        }
    );
}

/// Answers the current request, and reads the one field of the next line.
fn converse(result: &[u8]) -> Res<Vec<u8>> {
    reply(result);
    let mut line = String::new();
    stdin().read_line(&mut line)?;
    bytes(&line)
}

/// Reads a Binary HTTP message in either framing, and writes it in the given one.
fn recode(message: &[u8], mode: Mode) -> Res<Vec<u8>> {
    let mut encoded = Vec::new();
    Message::read_bhttp::<Cursor<&[u8]>, _>(&mut Cursor::new(message))?
        .write_bhttp(mode, &mut encoded)?;
    Ok(encoded)
}

fn new_server(kem: &str, kdf: &str, aead: &str) -> Res<Server> {
    let symmetric = SymmetricSuite::new(
        Kdf::try_from(kdf.parse::<u16>()?)?,
        Aead::try_from(aead.parse::<u16>()?)?,
    );
    Ok(Server::new(KeyConfig::new(
        7,
        Kem::try_from(kem.parse::<u16>()?)?,
        vec![symmetric],
    )?)?)
}

/// Gives its keys, takes a sealed request and gives its plaintext, then takes a response and gives it sealed.
fn gateway(server: Server, is_chunked: bool) -> Res<Vec<u8>> {
    let sealed = converse(&KeyConfig::encode_list(&[server.config()])?)?;
    if !is_chunked {
        let (request, responder) = server.decapsulate(&sealed)?;
        let response = converse(&recode(&request, Mode::KnownLength)?)?;
        return Ok(responder.encapsulate(&recode(&response, Mode::KnownLength)?)?);
    }
    let (mut request, mut sealed_response) = (Vec::new(), Vec::new());
    let mut opened = server.decapsulate_stream(&sealed[..]);
    block_on(opened.read_to_end(&mut request))?;
    let response = converse(&recode(&request, Mode::KnownLength)?)?;
    let mut writer = opened.response(&mut sealed_response)?;
    block_on(writer.write_all(&recode(&response, Mode::IndeterminateLength)?))?;
    block_on(writer.close())?;
    drop(writer);
    Ok(sealed_response)
}

/// Gives a sealed request, then takes the sealed response and gives its plaintext.
fn client(keys: &[u8], request: &[u8], is_chunked: bool) -> Res<Vec<u8>> {
    let client = ClientRequest::from_encoded_config_list(keys)?;
    if !is_chunked {
        let (sealed, opener) = client.encapsulate(&recode(request, Mode::KnownLength)?)?;
        return recode(&opener.decapsulate(&converse(&sealed)?)?, Mode::KnownLength);
    }
    // The writer keeps its destination until the response has been read, so the two share a pipe.
    let (mut pipe_out, pipe_in) = std::io::pipe()?;
    let collector = std::thread::spawn(move || {
        let mut sealed = Vec::new();
        std::io::copy(&mut pipe_out, &mut sealed).map(|_| sealed)
    });
    let (mut response_out, mut response_in) = std::io::pipe()?;
    let mut writer = client.encapsulate_stream(futures::io::AllowStdIo::new(pipe_in))?;
    block_on(writer.write_all(&recode(request, Mode::IndeterminateLength)?))?;
    block_on(writer.close())?;
    let mut reader = writer.response(futures::io::AllowStdIo::new(&mut response_out))?;
    drop(writer);
    let sealed_response = converse(&collector.join().expect("the collector does not panic")?)?;
    std::thread::spawn(move || std::io::copy(&mut &sealed_response[..], &mut response_in));
    let mut response = Vec::new();
    block_on(reader.read_to_end(&mut response))?;
    recode(&response, Mode::KnownLength)
}

/// The nanoseconds that a gateway takes to open one request and seal one response, each of `size` bytes.
fn time(server: Server, size: usize, count: usize) -> Res<u128> {
    let (message, config) = (vec![0; size], server.config().encode()?);
    let requests = (0..16)
        .map(|_| {
            Ok(ClientRequest::from_encoded_config(&config)?
                .encapsulate(&message)?
                .0)
        })
        .collect::<Res<Vec<_>>>()?;
    let start = Instant::now();
    for request in requests.iter().cycle().take(count) {
        let (plaintext, responder) = server.decapsulate(request)?;
        black_box(responder.encapsulate(&plaintext)?);
    }
    Ok(start.elapsed().as_nanos() / count as u128)
}

fn answer(fields: &[&str]) -> Res<()> {
    match *fields {
        ["recode", "known-length", message] => reply(&recode(&bytes(message)?, Mode::KnownLength)?),
        ["recode", "indeterminate-length", message] => {
            reply(&recode(&bytes(message)?, Mode::IndeterminateLength)?)
        }
        ["gateway", form, kem, kdf, aead] => {
            reply(&gateway(new_server(kem, kdf, aead)?, form == "chunked")?)
        }
        ["client", form, keys, request] => {
            reply(&client(&bytes(keys)?, &bytes(request)?, form == "chunked")?)
        }
        ["time", kem, size, count] => println!(
            "ok {}",
            time(new_server(kem, "1", "1")?, size.parse()?, count.parse()?)?
        ),
        _ => return Err("unknown request".into()),
    }
    Ok(())
}

fn main() -> Res<()> {
    ohttp::init();
    let mut line = String::new();
    while stdin().read_line(&mut line)? > 0 {
        if let Err(error) = answer(&line.split_whitespace().collect::<Vec<_>>()) {
            println!("error {error}");
        }
        line.clear();
    }
    Ok(())
}
