import asc from 'assemblyscript/asc';
import {writeFileSync} from 'node:fs';

/** Compiles the AssemblyScript kernels into a module that embeds them, so there is no file to serve. */
export async function buildSimd(): Promise<void> {
  let binary: Uint8Array = new Uint8Array();
  // The warnings are about 64-bit WebAssembly, and v128 arguments of helpers that JavaScript never calls.
  const options =
    '--outFile simd.wasm --enable simd --runtime stub -O3 --noAssert --disableWarning 112 --disableWarning 201 --use abort='.split(
      ' ',
    );
  const {error} = await asc.main(['kernels/simd/assembly/index.ts', ...options], {
    stderr: process.stderr,
    writeFile: (_, contents) => {
      if (typeof contents !== 'string') binary = contents;
    },
  });
  if (error) throw error;
  const base64 = Buffer.from(binary).toString('base64');
  writeFileSync('kernels/simd/binary.generated.ts', `export const SIMD_BINARY: string = '${base64}';\n`);
}
