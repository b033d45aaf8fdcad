// Draws shaded meshes that share their triangles into rectangles of one WebGL canvas.

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in float value;
uniform mat3 turn;
uniform vec2 stretch;
out vec3 facing;
out float level;
void main() {
  vec3 place = turn * position;
  facing = turn * normal;
  level = value;
  gl_Position = vec4(place.xy * stretch, -place.z / 8.0, 1.0);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 facing;
in float level;
uniform vec3 low, middle, high;
uniform float relief;
out vec4 colour;
void main() {
  vec3 n = normalize(facing);
  float key = max(dot(n, normalize(vec3(-0.5, 0.65, 0.6))), 0.0);
  float light = 0.22 + 0.62 * key + 0.24 * abs(n.z);
  float gloss = pow(max(dot(n, normalize(vec3(-0.27, 0.35, 0.9))), 0.0), 40.0);
  vec3 paint = mix(middle, level < 0.0 ? low : high, min(abs(level), 1.0));
  colour = vec4(paint * mix(1.0, light, relief) + 0.1 * relief * gloss, 1.0);
}`;

function vertexNormals(points, faces) {
  const normals = new Float32Array(points.length);
  for (let corner = 0; corner < faces.length; corner += 3) {
    const a = 3 * faces[corner], b = 3 * faces[corner + 1], c = 3 * faces[corner + 2];
    for (let axis = 0; axis < 3; axis++) {
      const i = (axis + 1) % 3, j = (axis + 2) % 3;
      const part =
        (points[b + i] - points[a + i]) * (points[c + j] - points[a + j]) -
        (points[b + j] - points[a + j]) * (points[c + i] - points[a + i]);
      normals[a + axis] += part;
      normals[b + axis] += part;
      normals[c + axis] += part;
    }
  }
  for (let at = 0; at < normals.length; at += 3) {
    const length = Math.hypot(normals[at], normals[at + 1], normals[at + 2]) || 1;
    for (let axis = 0; axis < 3; axis++) normals[at + axis] /= length;
  }
  return normals;
}

/** Null if the browser has no WebGL 2. */
function createScene(canvas) {
  const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
  if (!gl) return null;
  const program = gl.createProgram();
  for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  gl.enable(gl.DEPTH_TEST);
  gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
  const uniform = (name) => gl.getUniformLocation(program, name);
  const meshes = new Map();
  let faces = new Uint32Array();

  return {
    setFaces(indices) {
      faces = indices;
      gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, faces, gl.STATIC_DRAW);
    },

    /** With no points, the mesh of that name is forgotten. */
    setMesh(name, points, values) {
      meshes.get(name)?.forEach((buffer) => gl.deleteBuffer(buffer));
      meshes.delete(name);
      if (!points) return;
      const arrays = [points, vertexNormals(points, faces), values ?? new Float32Array(points.length / 3)];
      meshes.set(name, arrays.map((array) => {
        const buffer = gl.createBuffer();
        gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
        gl.bufferData(gl.ARRAY_BUFFER, array, gl.STATIC_DRAW);
        return buffer;
      }));
    },

    clear() {
      gl.disable(gl.SCISSOR_TEST);
      gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
      gl.enable(gl.SCISSOR_TEST);
    },

    /** `box` is x, y, width and height from the bottom left; `colours` are low, middle and high. */
    draw(name, box, { turn, zoom, colours, relief }) {
      if (!meshes.has(name)) return;
      meshes.get(name).forEach((buffer, slot) => {
        gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
        gl.enableVertexAttribArray(slot);
        gl.vertexAttribPointer(slot, slot < 2 ? 3 : 1, gl.FLOAT, false, 0, 0);
      });
      const [, , width, height] = box;
      const side = zoom * Math.min(width, height);
      gl.viewport(...box);
      gl.scissor(...box);
      gl.uniformMatrix3fv(uniform("turn"), true, turn.flat());
      gl.uniform2f(uniform("stretch"), side / width, side / height);
      gl.uniform1f(uniform("relief"), relief);
      ["low", "middle", "high"].forEach((end, k) => gl.uniform3fv(uniform(end), colours[k]));
      gl.drawElements(gl.TRIANGLES, faces.length, gl.UNSIGNED_INT, 0);
    },
  };
}
