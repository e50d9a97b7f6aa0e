/**
 * What the build packs of the ASN.1 library, which is half the size of `@peculiar/x509` and far smaller than `acme-client`.
 * Only x509.ts may import it, and only as packed text.
 */
export { Attributes, CertificationRequest, CertificationRequestInfo } from '@peculiar/asn1-csr';
export { AsnConvert, OctetString } from '@peculiar/asn1-schema';
export {
  AlgorithmIdentifier,
  Attribute,
  AttributeTypeAndValue,
  AttributeValue,
  AuthorityKeyIdentifier,
  Certificate,
  Extension,
  Extensions,
  GeneralName,
  Name,
  RelativeDistinguishedName,
  SubjectAlternativeName,
  SubjectPublicKeyInfo,
  TBSCertificate,
  Validity,
} from '@peculiar/asn1-x509';
