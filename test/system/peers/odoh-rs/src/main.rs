//! An ODoH client on the crate `odoh-rs`, which does all of the protocol. The caller carries the messages.
//!
//! It reads the target's configs and a DNS query, and writes the sealed query. Then it reads the sealed response, and
//! writes the DNS response. Each is one line of hex.

use std::error::Error;
use std::io::stdin;

use odoh_rs::{
    compose, decrypt_response, encrypt_query, parse, ObliviousDoHConfigs, ObliviousDoHMessage,
    ObliviousDoHMessagePlaintext,
};

fn read_bytes() -> Result<Vec<u8>, Box<dyn Error>> {
    let mut line = String::new();
    stdin().read_line(&mut line)?;
    Ok(hex::decode(line.trim())?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let configs: ObliviousDoHConfigs = parse(&mut read_bytes()?.as_slice())?;
    let config = configs.into_iter().next().ok_or("no usable config")?.into();
    let query = ObliviousDoHMessagePlaintext::new(read_bytes()?, 32);
    let (sealed, secret) = encrypt_query(&query, &config, &mut rand::rng())?;
    println!("{}", hex::encode(compose(&sealed)?));

    let response: ObliviousDoHMessage = parse(&mut read_bytes()?.as_slice())?;
    let answer = decrypt_response(&query, &response, secret)?;
    println!("{}", hex::encode(answer.into_msg()));
    Ok(())
}
