/* Compresses a picture with libjpeg, and reads it back whole and damaged. Errors are longjmps. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#include <jpeglib.h>

#define SIDE 256

static jmp_buf after_error;

static void on_error(j_common_ptr codec)
{
	char text[JMSG_LENGTH_MAX];

	codec->err->format_message(codec, text);
	printf("error: %s\n", text);
	longjmp(after_error, 1);
}

static void on_message(j_common_ptr codec, int level)
{
	if (level < 0)
		on_error(codec);
}

static unsigned char *compress(unsigned long *size)
{
	struct jpeg_error_mgr errors;
	struct jpeg_compress_struct codec = {.err = jpeg_std_error(&errors)};
	JSAMPLE pixels[3 * SIDE], *row = pixels;
	unsigned char *file = NULL;

	jpeg_create_compress(&codec);
	jpeg_mem_dest(&codec, &file, size);
	codec.image_width = codec.image_height = SIDE;
	codec.input_components = 3;
	codec.in_color_space = JCS_RGB;
	jpeg_set_defaults(&codec);
	jpeg_start_compress(&codec, TRUE);
	while (codec.next_scanline < SIDE) {
		for (unsigned i = 0; i < sizeof(pixels); i++)
			pixels[i] = (JSAMPLE)(i * codec.next_scanline / 7);
		jpeg_write_scanlines(&codec, &row, 1);
	}
	jpeg_finish_compress(&codec);
	jpeg_destroy_compress(&codec);
	return file;
}

static void read_pixels(j_decompress_ptr codec)
{
	JSAMPLE pixels[3 * SIDE], *row = pixels;
	unsigned sum = 0;

	jpeg_read_header(codec, TRUE);
	jpeg_start_decompress(codec);
	while (codec->output_scanline < SIDE && jpeg_read_scanlines(codec, &row, 1))
		for (unsigned i = 0; i < sizeof(pixels); i++)
			sum = 31 * sum + pixels[i];
	jpeg_finish_decompress(codec);
	printf("pixels %08x\n", sum);
}

static void decompress(const unsigned char *file, unsigned long size)
{
	static struct jpeg_error_mgr errors;
	static struct jpeg_decompress_struct codec;

	codec.err = jpeg_std_error(&errors);
	errors.error_exit = on_error;
	errors.emit_message = on_message;
	jpeg_create_decompress(&codec);
	if (!setjmp(after_error)) {
		jpeg_mem_src(&codec, file, size);
		read_pixels(&codec);
	}
	jpeg_destroy_decompress(&codec);
}

int main(void)
{
	unsigned long size = 0;
	unsigned char *file = compress(&size);

	printf("%lu bytes\n", size);
	decompress(file, 0);
	decompress(file + 1, size - 1);
	decompress(file, size / 2);
	decompress(file, size);
	free(file);
	return 0;
}
