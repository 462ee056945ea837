"""Signs an extension's file as DuckDB checks it."""

import hashlib

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

_SIGNATURE_BYTES = 256
_CHUNK_BYTES = 1 << 20


def sign_with_new_key(extension: bytes) -> tuple[bytes, str]:
    """The signed file and the public key. The private key is never written, so nothing else can be signed with it."""
    body = extension[:-_SIGNATURE_BYTES]
    digests = (hashlib.sha256(body[at : at + _CHUNK_BYTES]).digest() for at in range(0, len(body), _CHUNK_BYTES))
    key = rsa.generate_private_key(public_exponent=65537, key_size=8 * _SIGNATURE_BYTES)
    signature = key.sign(b"".join(digests), padding.PKCS1v15(), hashes.SHA256())
    public_key = key.public_key().public_bytes(
        serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
    )
    return body + signature, public_key.decode()
