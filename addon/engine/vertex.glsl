void main()
{
  vec4 eye = modelview * vec4(position, 1.0);
  gl_Position = frame.projection * eye;
#ifdef CLIPPED
  clip_distance = dot(frame.clip_plane, eye);
#endif
#if defined(TEXTURED) || defined(GLOWING)
  texture_uv = uv;
#endif

#ifdef BAKED
  front_primary = color;
  front_secondary = secondary.rgb;
#  ifdef TWO_SIDED
  back_primary = back_color;
  back_secondary = back_specular.rgb;
#  endif
#else
  /* Under flat shading, all corners of a face are lit at its provoking vertex. */
  vec3 lit_at = (modelview * vec4(lit_position, 1.0)).xyz;
  vec3 n = (normal_matrix * vec4(normal, 0.0)).xyz;
  if (surface.switches.y != 0.0) {
    n = unit(n);
  }
#  ifdef PER_PIXEL
  eye_position = lit_at;
  eye_normal = vec4(n, length(n));
  current_color = color;
#  else
  Lit front = light_point(lit_at, n, color, surface.front);
  front_primary = front.primary;
  front_secondary = front.secondary;
#    ifdef TWO_SIDED
  Lit back = light_point(lit_at, -n, color, surface.back);
  back_primary = back.primary;
  back_secondary = back.secondary;
#    endif
#  endif
#endif
}
