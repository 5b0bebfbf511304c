/* Writes a PNG into memory and reads it back, which takes libpng into zlib both ways. */
#include <png.h>
#include <stdio.h>
#include <string.h>

#define SIDE 64

int main(void)
{
	static png_byte pixels[SIDE * SIDE], file[2 * SIDE * SIDE], again[SIDE * SIDE];
	png_image out = {.version = PNG_IMAGE_VERSION, .width = SIDE, .height = SIDE};
	png_image in = {.version = PNG_IMAGE_VERSION};
	png_alloc_size_t size = sizeof(file);

	for (size_t i = 0; i < sizeof(pixels); i++)
		pixels[i] = (png_byte)(i * i / SIDE);
	if (!png_image_write_to_memory(&out, file, &size, 0, pixels, 0, NULL) ||
	    !png_image_begin_read_from_memory(&in, file, size) ||
	    !png_image_finish_read(&in, NULL, again, 0, NULL))
		return 1;
	printf("%zu bytes\n", size);
	return memcmp(pixels, again, sizeof(pixels)) != 0;
}
