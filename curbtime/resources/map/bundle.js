// Reads what io/map_bundle.py writes: a JSON header, then the arrays that it points to.

const ARRAY_TYPES = { uint8: Uint8Array, int8: Int8Array, int32: Int32Array, float32: Float32Array };

function unpack(buffer) {
  const headerLength = new DataView(buffer).getUint32(0, true);
  const header = new TextDecoder().decode(new Uint8Array(buffer, 4, headerLength));
  return JSON.parse(header, (key, value) => {
    if (!value?.$array) return value;
    const [type, offset, length] = value.$array;
    const array = new ARRAY_TYPES[type](buffer, 4 + headerLength + offset, length);
    if (type === "int32") for (let i = 1; i < length; i++) array[i] += array[i - 1];
    return array;
  });
}

async function unpackText(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return unpack(await new Response(stream).arrayBuffer());
}
