import {expect, test} from '@jest/globals';
import fc from 'fast-check';
import {decodeBase64, encodeBase64} from '../kernels/shared/base64.js';

test("both directions agree with Node's Buffer", () => {
  const agree = (bytes: Uint8Array) => {
    const text = Buffer.from(bytes).toString('base64');
    expect(encodeBase64(bytes)).toBe(text);
    for (const form of [text, text.replaceAll('=', ''), text.replace(/.{5}/g, '$&\n')]) {
      expect([...decodeBase64(form)]).toEqual([...bytes]);
    }
  };
  fc.assert(fc.property(fc.uint8Array({maxLength: 40, size: 'max'}), agree), {
    seed: 1,
    numRuns: 300,
    examples: [[new Uint8Array()]],
  });
});

test.each([
  ['ab!d', "got '!'"],
  ['ab=d', "got '='"],
  ['abcde', 'got 5 digits'],
])('decoding refuses %p', (text, detail) => expect(() => decodeBase64(text)).toThrow(detail));

test('encoding refuses what is not a byte', () => expect(() => encodeBase64([1, 256])).toThrow('got 256 at index 1'));
