/* Hands the finished picture to the viewport, which expects linear light and encodes it again. */

vec3 decode(vec3 display)
{
  vec3 curved = pow((display + 0.055) / 1.055, vec3(2.4));
  return mix(display / 12.92, curved, step(0.04045, display));
}

void main()
{
  ivec2 first = ivec2(screen_uv * vec2(textureSize(picture, 0)) / float(samples)) * samples;
  vec4 sum = vec4(0.0);
  for (int i = 0; i < samples * samples; i++) {
    sum += texelFetch(picture, first + ivec2(i % samples, i / samples), 0);
  }
  float alpha = sum.a / float(samples * samples);
  vec3 mean = sum.rgb / max(sum.a, 1e-6);
  pixel = to_working * vec4((is_linear != 0 ? mean : decode(mean)) * alpha, alpha);
#ifdef WRITES_DEPTH
  gl_FragDepth = texelFetch(depths, first + samples / 2, 0).r;
#endif
}
